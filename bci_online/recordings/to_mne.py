"""A recording as a Raw of MNE, from which reading gives the same trials."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bci_online.eeg.electrodes import canonical
from bci_online.eeg.recording import RecordingData
from bci_online.eeg.units import microvolts_per
from bci_online.motion import DIRECTIONS
from bci_online.recordings.contents import CLASS_COLUMN, GAP, JOIN, MISSING, UNLABELLED

if TYPE_CHECKING:
    from mne.io import RawArray


class Annotation(NamedTuple):
    start: float  # in samples, as is the length
    length: float
    description: str
    extras: dict[str, str] = {}  # noqa: RUF012 (a tuple's default)


def to_mne(
    recording: RecordingData,
    messages: Iterable[dict[str, Any]] = (),
    anonymous: bool = False,
) -> "RawArray":
    """With its other channels, and what the `messages` tell. docs/python.md lists it all.

    If `anonymous`, there is no date, and nothing of what was offered, picked or said.
    """
    import mne

    names, kinds = list(recording.channels), ["eeg"] * len(recording.channels)
    rows = [recording.signal * 1e-6]
    if others := recording.others:
        for (name, kind, unit), values in zip(*others, strict=True):
            if not (anonymous and kind == "misc"):  # which may be a clock
                names.append(name)
                kinds.append(kind)
                rows.append(values * 1e-6 * (microvolts_per(unit) or 1e6))
    info = mne.create_info(names, recording.rate, kinds)
    raw = mne.io.RawArray(np.vstack(rows), info, verbose="error")
    raw.set_meas_date(None if anonymous else recording.date and recording.date.astimezone(UTC))
    _place(raw, recording.channels)
    marks = [*_trials(recording), *_breaks(recording), *_session(messages, anonymous)]
    if marks:  # `set_annotations` would cut a trial short that outlasts the signal
        starts, lengths, descriptions, extras = zip(*marks, strict=True)
        onsets, durations = np.divide([starts, lengths], recording.rate)
        raw.annotations.append(onsets, durations, descriptions, extras=list(map(dict, extras)))
    return raw


def _place(raw: "RawArray", names: tuple[str, ...]) -> None:
    """Where the 10-5 system has them. Nothing was measured."""
    from mne.channels import make_dig_montage, make_standard_montage

    usual = make_standard_montage("spherical_1005").get_positions()
    known = {canonical(name): place for name, place in usual["ch_pos"].items()}
    if places := {name: known[canonical(name)] for name in names if canonical(name) in known}:
        montage = make_dig_montage(**usual | {"ch_pos": places})
        raw.set_montage(montage, on_missing="ignore", verbose="error")


def _trials(recording: RecordingData) -> Iterator[Annotation]:
    for trial in recording.trials:
        label = _plain(trial.label or UNLABELLED)
        yield Annotation(trial.cue, trial.seconds * recording.rate, label, {CLASS_COLUMN: label})


def _breaks(recording: RecordingData) -> Iterator[Annotation]:
    """MNE leaves out epochs that touch a BAD_ span, and filters each side of an EDGE by itself."""
    total, trials = recording.signal.shape[1], len(recording.trials)
    joins = range(0, total, total // trials)[1:] if recording.cut_out and trials else ()
    for name, edge, samples in [(GAP, "boundary", recording.gaps), (JOIN, "join", joins)]:
        for sample in samples:
            yield Annotation(sample - 1, 1, name)
            yield Annotation(sample, 0, f"EDGE {edge}")
    missing = ~np.isfinite(recording.signal).all(axis=0)
    for start, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        yield Annotation(start, end - start, MISSING)
        yield from (Annotation(each, 0, "EDGE missing") for each in (start, end) if each < total)


def _session(messages: Iterable[dict[str, Any]], anonymous: bool) -> Iterator[Annotation]:
    """Each question, each pick, and each stretch of sleep or of a state other than `ok`."""
    running: dict[str, tuple[object, Annotation]] = {}
    for message in messages:
        now = {each[0]: each[1:] for each in _going_on(message, anonymous)}
        for kind, (key, mark) in list(running.items()):
            running[kind] = key, mark._replace(length=message["sample"] - mark.start)
            if kind not in now or now[kind][0] != key:
                yield running.pop(kind)[1]
        for kind, (key, description, details) in now.items():
            if kind not in running:
                extras = {"details": _plain(details)} if details and not anonymous else {}
                running[kind] = key, Annotation(message["sample"], 0, _plain(description), extras)
    yield from (mark for _, mark in running.values())


def _going_on(message: dict[str, Any], anonymous: bool) -> Iterator[tuple[str, object, str, str]]:
    """For each kind: what tells it from the next, its description, and its details."""
    if (state := message["state"]) not in ("ok", "closed"):
        yield "state", state, f"state/{state}", message["reason"] and f"why: {message['reason']}"
    if message.get("asleep"):
        yield "sleep", True, "state/asleep", ""
    if question := message.get("question"):
        details = "; ".join(f"{answer}: {', '.join(names)}" for answer, names in question.items())
        yield "question", message["question_seq"], "question", details
    if offer := message.get("offer"):
        yield "question", offer, "question", f"offer: {offer}"
    if message["command"] != "stop":
        picked, command = message.get("picked"), message["command"]
        is_own = picked or command not in (*DIRECTIONS, *(message["probabilities"] or ()))
        name = "pick" if is_own and anonymous else f"pick/{picked or command}"
        details = f"typed: {message['typed']}" if message.get("typed") else ""
        yield "pick", (name, message.get("move_seq")), name, details


def _plain(text: str) -> str:
    """No table of events keeps a tab, a line's end or a quote."""
    return re.sub(r"[\x00-\x1f]", " ", text).replace('"', "'").strip()
