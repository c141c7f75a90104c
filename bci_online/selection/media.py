"""A menu's pictures and sounds. Each is known by its content, whatever its file is called."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256

FOLDER = "media"  # beside a menu's file
MAX_BYTES = 20 << 20
SIDE = 512  # pixels, to which a larger picture is reduced
_PICTURES = ("PNG", "JPEG", "GIF", "WEBP", "BMP")
_SVG = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!][^<]*)*<svg[\s>]")
_SOUNDS = {
    rb"(?s)RIFF....WAVE": "wav",
    rb"OggS": "ogg",
    rb"fLaC": "flac",
    rb"ID3|\xff[\xe2-\xfb]": "mp3",
}


@dataclass
class Media:
    content: bytes
    kind: str  # as in image/png

    def __post_init__(self) -> None:
        suffix = self.kind.partition("/")[2].removesuffix("+xml")
        self.name = f"{FOLDER}/{sha256(self.content).hexdigest()[:16]}.{suffix}"

    @property
    def size(self) -> tuple[int, int]:
        """A picture's width and height."""
        from PIL import Image

        return (SIDE, SIDE) if "svg" in self.kind else Image.open(io.BytesIO(self.content)).size


def picture(content: bytes) -> Media | None:
    """None unless it is one that every browser shows."""
    from PIL import Image

    if _SVG.match(content):
        return Media(content, "image/svg+xml")
    with suppress(OSError, ValueError, Image.DecompressionBombError):
        kind = Image.open(io.BytesIO(content), formats=_PICTURES).format or ""
        return Media(content, f"image/{kind.lower().replace('mpo', 'jpeg')}")
    return None


def sound(content: bytes) -> Media | None:
    """None unless it is of a kind that can be played."""
    kind = next((kind for start, kind in _SOUNDS.items() if re.match(start, content)), None)
    return Media(content, f"audio/{kind}") if kind else None


def reduced(original: Media) -> Media | None:
    """A photograph upright, small, and without its place and date. None if it is damaged."""
    from PIL import Image, ImageOps

    if "svg" in original.kind:
        return original
    with suppress(OSError, ValueError):
        image = ImageOps.exif_transpose(Image.open(io.BytesIO(original.content))).convert("RGBA")
        image.thumbnail((SIDE, SIDE))
        image.info.clear()
        image.save(file := io.BytesIO(), "PNG")
        return Media(file.getvalue(), "image/png")
    return None


KINDS = {"image": picture, "sound": sound}  # by the key of an option
