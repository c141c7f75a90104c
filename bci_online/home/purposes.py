"""What a person can control, and the set-up that each of those takes."""

import importlib
import importlib.util
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.coaching.model_files import summarise
from bci_online.coaching.requests import Purpose
from bci_online.control.settings import LAMP, receiver_names, recommended_scheme
from bci_online.errors import InputError
from bci_online.home.calls import missing_voice
from bci_online.options import listed
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile
from bci_online.storage import atomic_write, bundled
from bci_online.wording import installing, quoted

HARDWARE_STOP = "It starts paused. It needs a hardware stop, and someone beside it."


class Preset(NamedTuple):
    title: str
    text: str
    menu: str | None = None  # a file in the person's folder, by its stem
    drive: str | None = None
    library: str | None = None  # that the receiver needs


PRESETS = {
    "talk": Preset("Talk", "Yes, no, phrases and any new sentence, spoken aloud.", "talk"),
    "phrases": Preset("Speak phrases", "Yes, no and everyday needs, spoken aloud.", "phrases"),
    "write": Preset(
        "Write",
        "Whole sentences for any program. Click into your text. The question shows above all.",
        "write",
        "keys",
        "pynput",
    ),
    "letters": Preset(
        "Type",
        "Single letters, which is slower. Click into your text. The question shows above all.",
        "letters",
        "keys",
        "pynput",
    ),
    "pointer": Preset(
        "Point and click",
        "Click, scroll, drag and type in any program. The question shows above all windows.",
        "pointer",
        "mouse",
        "pynput",
    ),
    "games": Preset(
        "Practice games", "A cursor and a wheelchair on this page. Nothing real moves."
    ),
    "arrows": Preset(
        "Arrow keys",
        "One press for each command. Click on the game's window.",
        None,
        "keys --tap",
        "pynput",
    ),
    "wheelchair": Preset(
        "A wheelchair", f"On a serial port. {HARDWARE_STOP}", "wheelchair", "serial"
    ),
    "robot": Preset("A ROS 2 robot", HARDWARE_STOP, "wheelchair", "ros2", "cyclonedds"),
}


def describe_purposes(person: Profile) -> list[tuple[str, str, str, str | None]]:
    """For a page: each one's key, title and text, and the line that installs what it lacks."""
    presets = _presets(person).items()
    notes = dict.fromkeys(["talk", "phrases"], missing_voice(person.options.get("language", "en")))
    return [
        (key, each.title, f"{each.text} {notes.get(key, '')}".strip(), _line_to_install(each))
        for key, each in presets
    ]


def title_of(person: Profile) -> str:
    """What the person controls, in words."""
    local = LocalSettings(person)
    menu = Path(str((local.options | person.options).get("menu", ""))).stem
    receivers = tuple(each for each in receiver_names(local.outlets.get("drive")) if each != LAMP)
    for preset in _presets(person).values():
        if (preset.menu or "", receiver_names(preset.drive)) == (menu, receivers):
            return preset.title
    return " with ".join(filter(None, [menu, *receivers]))


def options_for(person: Profile, purpose: Purpose) -> dict[str, Any]:
    """The options of `run`, as they would be typed, for what has been chosen on the page."""
    if not (preset := _presets(person).get(purpose.use)):
        raise InputError("That menu has been moved. Choose again.")
    if line := _line_to_install(preset):
        raise InputError(f"{preset.title} needs one more part. Have it installed with `{line}`.")
    drive = f"{preset.drive or ''} {quoted(*_receiver_arguments(purpose))}".strip()
    before = listed(LocalSettings(person).outlets.get("drive", ()))
    lamps = [line for line in before if receiver_names(line) == (LAMP,)]  # no page asks for those
    options: dict[str, Any] = {"console": True, "drive": [drive, *lamps] if lamps else drive}
    if Path(str(person.options.get("menu", ""))).stem == "wheelchair":
        options["latch"] = False  # it was the machine's, which implies it anyway
    if preset.menu:
        return options | {"menu": person.folder / f"{preset.menu}.toml"}
    model = summarise(person.model)
    return options | {"scheme": recommended_scheme(model.tasks if model else 1)}


def provide_menu(person: Profile, menu: str | Path) -> None:
    """If `menu` is the person's own copy of a bundled one, and is not there, make it."""
    file = Path(menu)
    original = bundled("models") / "menus" / file.name
    if file.parent == person.folder and original.is_file() and not file.exists():
        with atomic_write(file) as copy:
            copy.write(original.read_bytes())


def menus_of(person: Profile) -> list[Path]:
    """The files in their folder. macOS puts a hidden one beside each."""
    return sorted(person.folder.glob("[!.]*.toml"))


def _presets(person: Profile) -> dict[str, Preset]:
    """With any further menus in their folder."""
    known = {preset.menu for preset in PRESETS.values()}
    own = [file for file in menus_of(person) if file.stem not in known]
    return PRESETS | {f.name: Preset(f.stem, f"Your own menu, in {f.name}.", f.stem) for f in own}


def _line_to_install(preset: Preset) -> str | None:
    importlib.invalidate_caches()  # it may have been installed just now
    if preset.library and not importlib.util.find_spec(preset.library):
        return installing(preset.library)
    return None


def _receiver_arguments(purpose: Purpose) -> list[object]:
    from bci_online.session.devices import checked_port

    if purpose.use == "wheelchair":
        return [checked_port(purpose.port)]
    if purpose.use != "robot":
        return []
    flags = {"--subnet": purpose.subnet, "--stamped": purpose.stamped}
    return [f"--domain={purpose.domain}", f"--topic={purpose.topic}", *filter(flags.get, flags)]
