"""The names of the classes, and which markers stand for them, in files and in live streams."""

import re
import unicodedata

REST = "rest"
EYES = "eyes"  # closing them
REAL = "real_"  # begins the name of a real or attempted movement
BRAIN_TEASERS = ("subtraction", "words")
ELECTRODES = {  # without which a task is unlikely to show
    "left": "C4",
    "right": "C3",
    "hands": "C3, C4",
    "feet": "Cz",
    "subtraction": "Fz, Pz",
    "words": "F3/Fz, Pz",
    EYES: "Oz/O1/O2/Pz",
}
REPEAT_SECONDS = 0.05  # a marker that comes again this soon is the same one
GDF_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}

_KNOWN = GDF_CUES | {
    name: name for name in (*GDF_CUES.values(), "hands", *BRAIN_TEASERS, EYES, REST)
}
_KNOWN |= {"left hand": "left", "right hand": "right", "both hands": "hands"}
_KNOWN |= {"foot": "feet", "both feet": "feet", "both hand": "hands"}
# GDF's codes, as OpenViBE and BioSig word them
_WORDINGS = {
    "ovtk gdf start of trial": "768",
    "ovtk gdf left": "769",
    "ovtk gdf right": "770",
    "ovtk gdf foot": "771",
    "ovtk gdf tongue": "772",
    "ovtk gdf cross on screen": "786",
    "ovtk gdf end of trial": "800",
    "start of trial, trigger at t=0s": "768",
    "cue unknown/undefined (used for bci competition)": "783",
    "rejection of whole trial": "1023",
}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE | re.ASCII)


def cue_class(event: str | int | float | bytes, events: dict[str, str] | None = None) -> str | None:
    """The class that a marker stands for: by `events`, else by the known codes and names."""
    key = event_key(event)
    given = {event_key(name): label for name, label in (events or {}).items()}
    real = event_name(event) if event_name(event).startswith(REAL) else None
    return given.get(key) or _KNOWN.get(key) or real


def qualified(source: str, name: str) -> str:
    """The name by which --events tells one channel's or column's event from another's."""
    return f"{source}:{name}"


def is_code(name: str) -> bool:
    return _NUMBER.fullmatch(name) is not None


def event_name(event: str | int | float | bytes) -> str:
    """A marker as text, with a whole number written as one: `2.000000` is `2`."""
    text = event.decode(errors="replace") if isinstance(event, bytes) else str(event)
    text = unicodedata.normalize("NFC", text.replace("\0", "").strip())
    if len(text) < 40 and _NUMBER.fullmatch(text) and abs(number := float(text)) < 1e15:
        return str(int(number) if number.is_integer() else number)
    return text


def event_key(event: str | int | float | bytes) -> str:
    """A form in which two spellings of one event are equal."""
    key = unicodedata.normalize("NFKC", event_name(event)).casefold()
    key = " ".join(key.replace("_", " ").split()).removesuffix(".")
    if brainvision := re.fullmatch(r"(?:stimulus/)?s ?(\d{1,9})", key):
        return str(int(brainvision[1]))
    if re.fullmatch(r"0x[0-9a-f]{1,8}", key):
        return str(int(key, 16))
    key = key.removeprefix("comment/").removeprefix("stimulus/")
    if biosig := re.fullmatch(r"class(\d\d?)\b.*cue onset \(bci experiment\)", key):
        return str(768 + int(biosig[1]))
    return _WORDINGS.get(key, key)
