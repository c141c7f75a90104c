"""Which of a source's channels to use, and what to call them. Files and streams share this."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from bci_online.eeg.electrodes import (
    GRAZ_2A,
    canonical,
    clean,
    distance_from_motor_cortex,
    is_eeg,
    is_electrode,
    is_numbered,
    is_on_head,
    is_placeholder,
    is_trigger,
)
from bci_online.eeg.likeness import unlike_eeg
from bci_online.eeg.recording import MAX_OTHERS, MAX_USED, OtherChannel, Reading
from bci_online.errors import InputError, MissingChannelsError

# Channel indices to their first (channels, samples), and the rate
Look = Callable[[list[int]], tuple[np.ndarray, float]]


class Choice(NamedTuple):
    indices: list[int]
    names: tuple[str, ...]
    unused: tuple[str, ...]
    notes: tuple[str, ...]
    reading: Reading  # what a model should remember, to find these channels again

    @property
    def inputs(self) -> tuple[tuple[int, ...], int]:
        """The chosen channels' numbers, from 1, and how many there are to choose from."""
        return tuple(index + 1 for index in self.indices), len(self.indices) + len(self.unused)


def other_channels(
    choice: Choice, types: Sequence[str] | None = None, units: Sequence[str] | None = None
) -> tuple[list[int], tuple[OtherChannel, ...], int]:
    """The indices of those that are not chosen, what they are, and how many are like the EEG.

    Those come first, and are described as in µV: they must be scaled as the EEG is.
    """
    total = choice.inputs[1]
    types, units = types or [""] * total, units or [""] * total
    found = []
    for index, name in zip(sorted({*range(total)} - {*choice.indices}), choice.unused, strict=True):
        kind = re.search("eog|ecg|emg", f"{name} {types[index]}".lower().replace("ekg", "ecg"))
        is_signal = is_eeg(name, types[index]) and (is_on_head(name) or is_numbered(name))
        is_alike = units[index] == units[choice.indices[0]] and (kind or is_signal)
        unit = "microvolts" if is_alike else units[index]
        found.append((not is_alike, not kind, index, (name, kind[0] if kind else "misc", unit)))
    kept = sorted(found)[:MAX_OTHERS]
    described = tuple(OtherChannel(*each[3]) for each in kept)
    return [each[2] for each in kept], described, sum(not each[0] for each in kept)


def choose_channels(
    labels: Sequence[str],
    reading: Reading,
    remembered: Reading | None = None,
    types: Sequence[str] | None = None,
    *,
    default_labels: bool = False,
    all_eeg: bool = False,
    look: Look | None = None,
) -> Choice:
    """Apply --names and --channels, and then a model's channels, to a source's `labels`.

    `default_labels` says that they are a board's defaults, which a model's remembered names
    replace. `all_eeg` lifts the limit of 22 on the default choice. `look` is called only if the
    values must tell which channels are EEG.
    """
    labels = [clean(label) for label in labels]
    eeg = eeg_channels(labels, types)[0]
    notes, reasons = [], {}
    if _is_graz_2a([labels[i] for i in eeg]):
        labels = _renamed(labels, eeg, GRAZ_2A)
        notes.append("The unnamed channels were named as in BCI Competition IV 2a.")
    names = own_names = _told_apart(labels)

    if look and needs_values(labels, types, reading, remembered):
        signal, rate = look(eeg)
        unlike = unlike_eeg(signal, rate, [labels[i] for i in eeg])
        # Among numbered channels, a flat one with a word for its name is no dead electrode.
        words = [row for row, i in enumerate(eeg) if not is_numbered(labels[i])]
        for row in words if 2 * len(words) < len(eeg) else ():
            if not is_electrode(labels[eeg[row]]) and (signal[row] == signal[row, :1]).all():
                unlike[row] = "a constant"
        reasons = {eeg[row]: f" ({why})" for row, why in unlike.items()}
        eeg = [i for i in eeg if i not in reasons]

    given, picks = reading.names, None
    if remembered and not given:
        unnamed = default_labels or not any(map(is_electrode, labels))
        given = remembered.names if unnamed else _renamed_before(labels, remembered)
    if given:
        named: Sequence[int] | None = range(len(names)) if len(given) == len(names) else eeg
        if len(given) not in (len(names), len(eeg)):
            named = picks = _resolve(reading.channels, names, names) if reading.channels else None
        if named and len(named) == len(given):
            names = _told_apart(_renamed(labels, named, [clean(name) for name in given]))
            eeg = [i for i in named if is_electrode(names[i]) or (i in eeg and is_eeg(names[i]))]
        elif reading.names:
            raise InputError(
                f"--names gives {len(given)} names, but there are {len(labels)} channels, "
                f"{len(eeg)} of them EEG. Name them all, or as many as you pick with --channels."
            )

    if reading.channels:
        picks = picks or _resolve(reading.channels, names, own_names)
    if remembered and remembered.channels:
        chosen = remembered.channels
        picks = _for_model(chosen, names, picks, notes)
    else:
        others = [name + reasons.get(i, "") for i, name in enumerate(names) if i not in eeg]
        if others and not picks:
            notes.append(f"Left out as not EEG: {listed(others, 12)}. --channels overrides that.")
        picks = picks or _by_default(names, eeg, all_eeg, notes)
        chosen = tuple(names[i] for i in picks)
    memory = replace(reading, channels=chosen)
    if reading.names:
        memory = replace(memory, names=tuple(names), renamed=tuple(labels))
    unused = tuple(name for i, name in enumerate(names) if i not in picks)
    return Choice(picks, chosen, unused, tuple(notes), memory)


def _renamed_before(labels: list[str], remembered: Reading) -> tuple[str, ...] | None:
    """The names that --names gave these very labels in training, if it did."""
    before = [clean(label) for label in remembered.renamed or ()]
    if before == labels:
        return remembered.names
    # Release 1.0 counted some columns of markers as channels.
    if remembered.names and labels == [label for label in before if not is_trigger(label)]:
        return tuple(n for n, old in zip(remembered.names, before, strict=True) if old in labels)
    return None


def _by_default(names: list[str], eeg: list[int], all_eeg: bool, notes: list[str]) -> list[int]:
    if not eeg:
        raise InputError(f"None of {listed(names)} looks like EEG. Pick with --channels.")
    if all_eeg or len(eeg) <= MAX_USED:
        return eeg
    placed = any(is_electrode(names[i]) for i in eeg)
    notes.append(
        f"Of {len(eeg)} EEG channels, the {MAX_USED} "
        f"{'nearest the motor cortex' if placed else 'that come first'} are used. "
        "Pick others with --channels."
    )
    return [eeg[i] for i in motor_channels([names[i] for i in eeg])]


def _for_model(
    wanted: Sequence[str], names: list[str], picks: list[int] | None, notes: list[str]
) -> list[int]:
    """Where each of a model's channels is. `Ch3` is also the third, if that has no real name."""
    among = picks or range(len(names))
    index = {f"ch{i + 1}": i for i in among if is_placeholder(names[i])}
    index |= {canonical(names[i]): i for i in among}
    found = [index.get(canonical(name)) for name in wanted]
    missing = [name for n, name in enumerate(wanted) if found[n] in (None, *found[:n])]
    if not missing:
        return [index[canonical(name)] for name in wanted]
    if picks and len(picks) == len(wanted):
        pairs = ", ".join(f"{names[i]} for {name}" for i, name in zip(picks, wanted, strict=True))
        notes.append(f"Channels stand in for the model's by position: {pairs}.")
        return picks
    raise MissingChannelsError(
        f"The model needs channels that are missing: {listed(missing)}. There are: "
        f"{listed([names[i] for i in among])}. Name them with --names, "
        f"or pick {len(wanted)} with --channels to stand in for {listed(wanted)}."
    )


def motor_channels(names: Sequence[str]) -> list[int]:
    """Indices, in order, of the 22 names (at most) over and around the motor cortex."""
    nearest = sorted(range(len(names)), key=lambda i: distance_from_motor_cortex(names[i]))
    return sorted(nearest[:MAX_USED])


def listed(names: Sequence[str], most: int = 32) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + more


def eeg_channels(
    labels: Sequence[str], types: Sequence[str] | None = None
) -> tuple[list[int], bool]:
    """The channels that may be EEG, and whether their types or names say that they are."""
    kinds = [kind.strip(" .").casefold() for kind in types or [""] * len(labels)]
    eeg = [i for i, label in enumerate(labels) if is_eeg(label, kinds[i])]
    eeg = eeg or [i for i, label in enumerate(labels) if is_eeg(label)]  # the types say nothing
    # Beside other EEG, EXG1 to EXG8 are BioSemi's external leads.
    eeg = [i for i in eeg if not re.fullmatch(r"EXG?\d", labels[i])] or eeg
    placed = [i for i in eeg if is_on_head(labels[i])]
    typed = [i for i in eeg if kinds[i] == "eeg"]
    # Many programs give every channel the type EEG, or all but the triggers.
    if typed and {kind for kind in kinds if not is_trigger(kind)} != {"eeg"}:
        return sorted({*typed, *(i for i in placed if not kinds[i])}), True
    if sum(is_electrode(labels[i]) for i in placed) < 2 and 2 * len(placed) <= len(eeg):
        return eeg, False
    numbered = [i for i in eeg if i not in placed and is_numbered(labels[i])]
    return (placed, True) if len(placed) > len(numbered) else (sorted(placed + numbered), False)


def needs_values(
    labels: Sequence[str], types: Sequence[str] | None, reading: Reading, remembered: Reading | None
) -> bool:
    """Whether neither the source, the user nor a model says which channels to take."""
    eeg, is_said = eeg_channels([clean(label) for label in labels], types)
    if is_said or not eeg:
        return False
    if reading.names:
        return not len(reading.names) == len(eeg) < len(labels)
    return not (reading.channels or (remembered and remembered.channels))


def knows_by_place(remembered: Reading) -> bool:
    """Whether a model was trained on channels that had no names of their own."""
    if remembered.renamed:
        return not any(remembered.renamed)
    return all(re.fullmatch(r"Ch\d+", name) for name in remembered.channels or [""])


def _is_graz_2a(labels: list[str]) -> bool:
    return len(labels) == len(GRAZ_2A) and all(
        label == name if name in ("Fz", "C3", "Cz", "C4", "Pz") else is_placeholder(label)
        for label, name in zip(labels, GRAZ_2A, strict=True)
    )


def _renamed(labels: list[str], indices: Sequence[int], names: Sequence[str]) -> list[str]:
    """`labels` with new names at `indices`. Another channel that had one of them loses it."""
    new, taken = dict(zip(indices, names, strict=True)), {canonical(name) for name in names}
    return [new.get(i, "" if canonical(old) in taken else old) for i, old in enumerate(labels)]


def _told_apart(labels: list[str]) -> list[str]:
    names: list[str] = []
    taken: set[str] = set()
    for i, label in enumerate(labels):
        name = label or f"Ch{i + 1}"
        while canonical(name) in taken:
            name = f"{name}#{i + 1}"
        names.append(name)
        taken.add(canonical(name))
    return names


def _resolve(wanted: Sequence[str], names: list[str], own_names: list[str]) -> list[int]:
    """--channels as indices. A channel answers to its new name, and failing that to its own."""
    index = {canonical(name): i for each in (own_names, names) for i, name in enumerate(each)}
    picks: list[int] = []
    for item in wanted:
        if numbers := re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*)?", item):
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if not 1 <= first <= last <= len(names):
                raise InputError(
                    f"--channels {item} is out of range. Give numbers from 1 to {len(names)}."
                )
            picks += range(first - 1, last)
        elif canonical(item) in index:
            picks.append(index[canonical(item)])
        else:
            raise InputError(
                f"There is no channel {item}. Give --channels from {listed(names)}, "
                "or name the channels with --names."
            )
    if twice := [names[i] for i in sorted(set(picks)) if picks.count(i) > 1]:
        raise InputError(f"--channels picks {listed(twice)} twice. Give each channel once.")
    return picks
