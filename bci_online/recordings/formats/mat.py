"""The MAT layouts in which motor-imagery data is passed around."""

from pathlib import Path
from typing import Any

import numpy as np

from bci_online.eeg.classes import cue_class, event_name
from bci_online.eeg.electrodes import GRAZ_2A
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.contents import (
    GRAZ_CLASSES,
    UNKNOWN_CUE,
    Contents,
    Event,
    from_array,
    from_trials,
    joined,
)
from bci_online.recordings.cues import Named
from bci_online.recordings.formats import arrays, public_sets
from bci_online.recordings.formats.arrays import (
    Variables,
    as_labels,
    as_scalar,
    as_texts,
    as_vector,
)

GRAZ_3 = ("C3", "Cz", "C4")


def read(
    variables: Variables, path: Path, reading: Reading, memory: Reading, test_trials: bool
) -> Contents:
    structs = [variables, *(value for value in variables.values() if isinstance(value, dict))]
    if "x_train" in variables and np.shape(variables["x_train"])[1:2] == (3,):
        return _graz_2003(variables, test_trials)
    if {"cnt", "nfo"} <= variables.keys():
        return _berlin(variables)
    if header := next((variables[k] for k in ("HDR", "h") if {"s", k} <= variables.keys()), None):
        return _biosig(variables["s"], header)
    if {"samples", "samplingFreq"} <= variables.keys():
        return _openvibe(variables)
    if runs := _bnci_runs(variables.get("data")):
        return _bnci(runs)
    for struct in structs:
        if {"trial", "label", "time"} <= struct.keys():
            return _fieldtrip(struct)
    if contents := public_sets.read(variables, path, reading, memory):
        return contents
    flat = {name: value for struct in structs for name, value in struct.items()}
    return _graz_excerpt(flat) or arrays.read(flat, Named(reading.events), memory, first_sample=1)


def _graz_excerpt(variables: Variables) -> Contents | None:
    """The copies of 2a and 2b that are cut into trials, known by their shape."""
    name, signal = arrays.largest(variables)
    rate, labels = arrays.rate_in(variables), arrays.channels_in(variables)
    if signal.ndim < 3 or labels:
        return None
    names = arrays.labels_for(name, variables, signal.shape)
    if (name, signal.shape[:2], rate) == ("data", (1000, 3), None):
        names = names or [UNKNOWN_CUE] * signal.shape[2]
        return _graz_trials(signal.T, names, GRAZ_3, "IV 2b", rate=250.0, cue_at=0.0, task=4.0)
    if (name, signal.shape[1:], rate) == ("X", (22, 500), 250):
        names = names or [UNKNOWN_CUE] * len(signal)
        return _graz_trials(signal, names, GRAZ_2A, "IV 2a", rate=250.0, cue_at=-0.5, task=2.5)
    return None


def _graz_2003(variables: Variables, test_trials: bool) -> Contents:
    trials = variables["x_test" if test_trials else "x_train"].T
    names = [UNKNOWN_CUE] * len(trials) if test_trials else as_labels(variables["y_train"])
    contents = _graz_trials(trials, names, GRAZ_3, "II set III", rate=128.0, cue_at=3.0, task=6.0)
    if not test_trials and "x_test" in variables:
        contents.notes.append("These are its training trials. --labels selects the test trials.")
    return contents


def _graz_trials(
    trials: np.ndarray, names: list[str], labels: tuple[str, ...], title: str, **known: Any
) -> Contents:
    note = (
        f"Read as BCI Competition {title}: {known['rate']:g} Hz, its channel names, "
        f"and the cue at {known['cue_at']:g} s of each trial."
    )
    return from_trials(
        trials, names, labels, classes=dict(GRAZ_CLASSES), as_stored=True, notes=[note], **known
    )


def _bnci_runs(data: Any) -> list[Variables]:
    if isinstance(data, dict) and isinstance(data.get("X"), list):  # an array of structs
        data = [dict(zip(data, run, strict=True)) for run in zip(*data.values(), strict=True)]
    runs = data if isinstance(data, list) else [data]
    fits = all(isinstance(run, dict) and {"X", "trial", "fs"} <= run.keys() for run in runs)
    return runs if fits else []


def _bnci(runs: list[Variables]) -> Contents:
    parts = [from_array(run["X"].T, rate=float(run["fs"])) for run in runs]
    for run, part in zip(runs, parts, strict=True):
        places = as_vector(run["trial"])
        names = as_labels(run.get("y", [])) or [UNKNOWN_CUE] * len(places)
        rejected = as_vector(run.get("artifacts", [])).tolist() or [0] * len(places)
        for place, name, bad in zip(places, names, rejected, strict=True):
            part.events.append(Event(int(place) - 1, name, is_cue=True, rejected=bool(bad)))
    contents = joined(parts)
    count = len(contents.labels)
    eeg, cue_at = {25: (GRAZ_2A, 2.0), 6: (GRAZ_3, 3.0)}.get(count, ((), 0.0))
    contents.labels = [*eeg, "EOG1", "EOG2", "EOG3"] if eeg else [""] * count
    contents.units, contents.cue_at = ["uV"] * count, cue_at
    contents.classes = _classes(runs[-1].get("classes"), range(1, 100)) or dict(GRAZ_CLASSES)
    contents.notes.append(
        f"Read as BNCI Horizon runs, with the cue {cue_at:g} s after each trial's start. "
        "--cue-at changes that."
    )
    return contents


def _berlin(variables: Variables) -> Contents:
    info, marks, signal = variables["nfo"], variables.get("mrk", {}), variables["cnt"]
    places, names = as_vector(marks.get("pos", [])), as_labels(marks.get("y", []))
    codes = (-1, 1) if "-1" in names else range(1, 100)
    return from_array(
        signal.T,
        as_texts(info["clab"]),
        rate=float(info["fs"]),
        units=["0.1 uV"] * signal.shape[1],
        events=[
            Event(int(place) - 1, name, is_cue=True)
            for place, name in zip(places, names, strict=True)
        ],
        classes=_classes(marks.get("className", info.get("classes")), codes),
        task=3.5 if "className" in marks else 4.0,  # Competition III IVa, and IV set 1
    )


def _biosig(signal: np.ndarray, header: Variables) -> Contents:
    rate, table = float(header["SampleRate"]), header.get("EVENT", {})
    scale = rate / (as_scalar(table.get("SampleRate")) or rate)
    places, names = as_vector(table.get("POS", [])), as_labels(table.get("TYP", []))
    units = as_texts(header.get("PhysDim", []))
    signal = signal.reshape(len(signal), -1).T
    return from_array(
        signal,
        as_texts(header.get("Label", [])) or None,
        rate=rate,
        units=units * len(signal) if len(units) == 1 else units,
        events=[
            Event(round((place - 1) * scale), name)
            for place, name in zip(places, names, strict=True)
        ],
    )


def _openvibe(variables: Variables) -> Contents:
    rate, samples = float(variables["samplingFreq"]), variables["samples"]
    times = as_vector(variables.get("sampleTime", np.arange(len(samples)) / rate))
    stims = as_vector(variables.get("stims", [])).reshape(-1, 3)
    # Its converter's sample times need not step by the nominal rate, and the stims follow them.
    places = np.interp(stims[:, 0], times, np.arange(len(times)), left=-1, right=-1)
    return from_array(
        samples.reshape(len(samples), -1).T,
        as_texts(variables.get("channelNames", [])) or None,
        rate=rate,
        events=[
            Event(round(place), event_name(code))
            for place, code in zip(places, stims[:, 1], strict=True)
        ],
    )


def _fieldtrip(data: Variables) -> Contents:
    labels, trials = as_texts(data["label"]), data["trial"]
    several = isinstance(trials, list) or trials.ndim == 3
    time = as_vector(data["time"][0] if isinstance(data["time"], list) else data["time"])
    rate = as_scalar(data.get("fsample")) or round((len(time) - 1) / (time[-1] - time[0]), 6)
    if not several:
        return from_array(trials.reshape(len(labels), -1), labels, rate=rate)
    if len({np.shape(trial) for trial in trials}) > 1:
        raise InputError("Its trials differ in length. Cut them alike with ft_redefinetrial.")
    info = as_vector(data.get("trialinfo", []))
    names = as_labels(info.reshape(len(trials), -1)[:, 0]) if len(info) else None
    trials = np.reshape(trials, (len(trials), len(labels), -1))
    names = names or [UNKNOWN_CUE] * len(trials)
    return from_trials(trials, names, labels, rate=rate, cue_at=float(0 - time[0]))


def _classes(names: Any, codes: Any) -> dict[str, str]:
    pairs = zip(codes, as_texts(names), strict=False)
    return {str(code): cue_class(name) or name for code, name in pairs}
