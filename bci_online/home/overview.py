"""A person's state in words, and which step comes next. Loading this loads nothing heavy."""

from typing import NamedTuple

from msgspec import Struct

from bci_online.coaching.model_files import ModelSummary, earlier_models, summarise
from bci_online.errors import InputError
from bci_online.home.people import key_of, last_screening, name_of, new_screening
from bci_online.home.purposes import title_of
from bci_online.options import as_words
from bci_online.settings.local import HEADSET, LocalSettings
from bci_online.settings.profile import Profile
from bci_online.settings.stored import read_settings
from bci_online.wording import quoted


class NextStep(NamedTuple):
    name: str  # as in the request `Go`
    command: str | None  # that does the same in a terminal


class Overview(Struct):
    key: str
    name: str
    folder: str
    state: str
    steps: list[NextStep] = []  # the next one first
    earlier: list[tuple[str, str]] = []  # models to go back to: the file's name, and words
    is_damaged: bool = False  # whether the model is
    is_away: bool = False
    language: str = ""
    record_gigabytes: float = 0
    recorded_gigabytes: float = 0


def overview(person: Profile, protocol: str) -> Overview:
    """Read the state of `person` from their files. A set-up's cues are those of `protocol`."""
    key, name, folder = key_of(person), name_of(person), str(person.folder)
    try:
        local = LocalSettings(person)
    except InputError as error:
        return Overview(key, name, folder, str(error))
    model, has_headset = summarise(person.model), "source" in local.options
    recording = last_screening(person) if has_headset else None
    if recording and model and recording.name in model.recordings:
        recording = None
    is_damaged = not model and person.model.exists()
    is_unfinished = bool(recording and recording.name in person.stored.unfinished)
    is_set_up = bool(model and has_headset)
    possible = {
        "use": is_set_up and bool(local.outlets),
        "practice": is_set_up,
        "purpose": is_set_up,
        "board": is_set_up,
        "calls": is_set_up,
        "words": is_set_up,
        "training": bool(recording),
        "screening": has_headset,
        "headset": True,
    }
    if not has_headset:
        step, state = (
            "headset",
            "Needs a headset on this computer." if model else "Needs a headset.",
        )
    elif is_damaged:
        step, state = "screening", "The model cannot be read. Bring one in, or set up again."
    elif not model and is_unfinished:
        step, state = "screening", "The last set-up was broken off. It takes twelve minutes."
    elif not model and recording:
        step, state = "training", "A set-up has been recorded, and waits to be learned from."
    elif not model:
        step, state = "screening", "Next, find the task that works. It takes twelve minutes."
    elif not _fits(model, local):
        step, state = "headset", "The headset lacks some of the electrodes that the model needs."
    elif not model.works:
        step, state = "practice", "Too few commands come yet. Practise for three minutes a day."
    elif not local.outlets:
        step, state = "purpose", "Has control. Choose what it is for."
    else:
        step, state = "use", f"Ready: {title_of(person)}."
    names = dict.fromkeys([step, *filter(possible.get, possible)])
    steps = [NextStep(each, _command(each, person, protocol)) for each in names]
    earlier = [
        (path.name, f"{each.date:%Y-%m-%d %H:%M}: {', '.join(each.classes)}")
        for path in earlier_models(person.model)
        if (each := summarise(path))
    ]
    stored, language = person.stored, str(person.options.get("language", ""))
    if limit := stored.record_gigabytes:
        state += " Use is recorded." if person.room_to_record > 0 else " The recordings are full."
    particulars = stored.away, language, limit, round(person.recorded_bytes / 1e9, 1)
    return Overview(key, name, folder, state, steps, earlier, is_damaged, *particulars)


def _fits(model: ModelSummary, local: LocalSettings) -> bool:
    """A board's channels are known beforehand. A stream's are known once it has been tried."""
    if str(local.options["source"]).startswith("brainflow:"):
        from bci_online.session.devices import board_fits

        return board_fits(local.options, model.reading | {"channels": model.channels})
    return tuple(read_settings(local.file).misfit) != model.channels


def headset_of(person: Profile) -> dict[str, object]:
    """The source and its options, as they would be typed."""
    return {name: each for name, each in LocalSettings(person).options.items() if name in HEADSET}


def _command(step: str, person: Profile, protocol: str) -> str | None:
    words: list[object]
    match step:
        case "screening":
            words = ["calibrate", *as_words(headset_of(person)), "--protocol", protocol]
            words += ["--out", new_screening(person), "--model", person.model, "--overwrite"]
        case "training":
            words = ["train", last_screening(person), "--tasks", "best", "--out", person.model]
        case "practice":
            words = ["practice", person.model, "--without-missing"]
        case "use":
            words = ["run", person.model, *(["--speak", "--call"] * ("menu" in person.options))]
        case _:
            return None
    return f"bci-online {quoted(*words)}"
