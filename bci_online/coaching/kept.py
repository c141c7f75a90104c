"""Where a model's set-up is kept: in its person's folder, or else in this user's home.

A folder may come from anywhere, so its ports and addresses count only once they were chosen here.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct, structs

from bci_online.errors import InputError
from bci_online.storage import atomic_write, decoded, home_file

PERSON, MODEL = "person.json", "model.bci"
CONNECTION = (
    "source",
    "serial_port",
    "mac_address",
    "ip_address",
    "ip_port",
    "serial_number",
    "board_option",
    "board_config",
    "labels",
)


class Kept(Struct, frozen=True, kw_only=True, omit_defaults=True):
    version: Literal[1]
    model: str = ""  # in the home
    name: str = ""  # of the person, in their folder
    id: str = ""  # likewise, and known only to copies of it
    options: dict[str, Any]
    outlets: dict[str, Any] = {}


def file_of(model: Path) -> Path:
    """A model is known by where it lies. The bundled one is the same from every folder."""
    if is_personal(model):
        return model.with_name(PERSON)
    is_bundled = str(model) == "simulator" and not model.exists()
    return home_file("models", model if is_bundled else model.resolve(), ".json")


def is_personal(model: Path) -> bool:
    return model.name == MODEL and model.with_name(PERSON).is_file()


def load(model: Path) -> Kept:
    """In the home, a file that cannot be read counts as empty: it can be typed again."""
    try:
        kept = msgspec.json.decode(decoded(file_of(model).read_bytes()), type=Kept)
    except (OSError, ValueError, msgspec.MsgspecError) as error:
        if not is_personal(model):
            return Kept(version=1, options={})
        raise InputError(
            f"{file_of(model)} cannot be read ({error}). Correct it, restore it from a backup, or "
            "upgrade bci-online."
        ) from None
    if not is_personal(model):
        return kept
    options, outlets, menu = dict(kept.options), kept.outlets, str(kept.options.get("menu", ""))
    if not _consent(kept).is_file():
        options = {name: value for name, value in options.items() if name not in CONNECTION}
        outlets = {} if "drive" in outlets else outlets
        if not menu.isalpha():  # as the bundled ones are
            options.pop("menu", None)
    if re.fullmatch(r"[^/\\:]+\.toml", menu):
        options["menu"] = str(model.with_name(menu))
    return structs.replace(kept, options=options, outlets=outlets)


def store(model: Path, kept: Kept) -> None:
    """Whatever it holds counts as chosen on this machine."""
    options, folder = dict(kept.options), model.parent.absolute()
    if not is_personal(model):
        kept = structs.replace(kept, model=str(model.absolute()))
    elif "menu" in options and (menu := Path(options["menu"]).absolute()).parent == folder:
        kept = structs.replace(kept, options=options | {"menu": menu.name})  # it moves along
    text = msgspec.json.encode(kept, enc_hook=lambda path: str(path.absolute()))
    if is_personal(model):
        with suppress(OSError):  # then it is asked again
            (consent := _consent(msgspec.json.decode(text, type=Kept))).parent.mkdir(
                0o700, True, True
            )
            consent.touch()
    file_of(model).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(file_of(model)) as file:
        file.write(msgspec.json.format(text))


def _consent(kept: Kept) -> Path:
    reaching = [kept.id, kept.outlets.get("drive"), *map(kept.options.get, CONNECTION)]
    return home_file("chosen", msgspec.json.encode(reaching).decode(), "")
