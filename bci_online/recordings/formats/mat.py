"""The MAT layouts in which motor-imagery data is passed around."""

from typing import Any

import numpy as np

from bci_online.eeg.channels import listed
from bci_online.eeg.classes import cue_class, event_name
from bci_online.eeg.electrodes import GRAZ_2A
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import (
    GRAZ_CLASSES,
    UNKNOWN_CUE,
    Contents,
    Event,
    from_array,
    from_trials,
)
from bci_online.recordings.cues import label_runs

Variables = dict[str, Any]

GRAZ_3 = ("C3", "Cz", "C4")
_RATE_NAMES = ("fs", "srate", "sfreq", "rate", "fsample", "samplerate", "samplingrate")
_LABEL_NAMES = ("y", "label", "labels", "classlabel", "classes", "targets")
_CHANNEL_NAMES = ("channels", "chnames", "channelnames", "channellabels", "clab", "chans", "names")


def read(variables: Variables, test_trials: bool) -> Contents:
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
    return _plain({name: value for struct in structs for name, value in struct.items()})


def _graz_2003(variables: Variables, test_trials: bool) -> Contents:
    trials = variables["x_test" if test_trials else "x_train"].T
    names = [UNKNOWN_CUE] * len(trials) if test_trials else _labels(variables["y_train"])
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
    parts = [from_array(run["X"].T) for run in runs]
    count, rate = len(parts[0].labels), float(runs[0]["fs"])
    if any(len(part.labels) != count for part in parts) or any(r["fs"] != rate for r in runs):
        raise ValueError("its runs differ in channels or rate")
    eeg, cue_at = {25: (GRAZ_2A, 2.0), 6: (GRAZ_3, 3.0)}.get(count, ((), 0.0))
    starts = np.cumsum([0, *(part.samples for part in parts)]).tolist()
    events = []
    for run, start in zip(runs, starts, strict=False):
        places = _vector(run["trial"])
        names = _labels(run.get("y", [])) or [UNKNOWN_CUE] * len(places)
        rejected = _vector(run.get("artifacts", [])).tolist() or [0] * len(places)
        for place, name, bad in zip(places, names, rejected, strict=True):
            events.append(Event(start + int(place) - 1, name, is_cue=True, rejected=bool(bad)))

    def load(picks: list[int], stop: int | None) -> np.ndarray:
        return np.hstack([part.load(picks, stop) for part in parts])[:, :stop]

    labels = [*eeg, "EOG1", "EOG2", "EOG3"] if eeg else [""] * count
    contents = Contents(labels, starts[-1], load, rate, ["uV"] * count, events=events)
    contents.gaps, contents.cue_at = starts[1:-1], cue_at
    contents.classes = _classes(runs[-1].get("classes"), range(1, 100)) or dict(GRAZ_CLASSES)
    contents.notes.append(
        f"Read as BNCI Horizon runs, with the cue {cue_at:g} s after each trial's start. "
        "--cue-at changes that."
    )
    return contents


def _berlin(variables: Variables) -> Contents:
    info, marks, signal = variables["nfo"], variables.get("mrk", {}), variables["cnt"]
    places, names = _vector(marks.get("pos", [])), _labels(marks.get("y", []))
    codes = (-1, 1) if "-1" in names else range(1, 100)
    return from_array(
        signal.T,
        _texts(info["clab"]),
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
    scale = rate / (_scalar(table.get("SampleRate")) or rate)
    places, names = _vector(table.get("POS", [])), _labels(table.get("TYP", []))
    units = _texts(header.get("PhysDim", []))
    signal = signal.reshape(len(signal), -1).T
    return from_array(
        signal,
        _texts(header.get("Label", [])) or None,
        rate=rate,
        units=units * len(signal) if len(units) == 1 else units,
        events=[
            Event(round((place - 1) * scale), name)
            for place, name in zip(places, names, strict=True)
        ],
    )


def _openvibe(variables: Variables) -> Contents:
    rate, samples = float(variables["samplingFreq"]), variables["samples"]
    times = _vector(variables.get("sampleTime", np.arange(len(samples)) / rate))
    stims = _vector(variables.get("stims", [])).reshape(-1, 3)
    # Its converter's sample times need not step by the nominal rate, and the stims follow them.
    places = np.interp(stims[:, 0], times, np.arange(len(times)), left=-1, right=-1)
    return from_array(
        samples.reshape(len(samples), -1).T,
        _texts(variables.get("channelNames", [])) or None,
        rate=rate,
        events=[
            Event(round(place), event_name(code))
            for place, code in zip(places, stims[:, 1], strict=True)
        ],
    )


def _fieldtrip(data: Variables) -> Contents:
    labels, trials = _texts(data["label"]), data["trial"]
    several = isinstance(trials, list) or trials.ndim == 3
    time = _vector(data["time"][0] if isinstance(data["time"], list) else data["time"])
    rate = _scalar(data.get("fsample")) or round((len(time) - 1) / (time[-1] - time[0]), 6)
    if not several:
        return from_array(trials.reshape(len(labels), -1), labels, rate=rate)
    if len({np.shape(trial) for trial in trials}) > 1:
        raise InputError("Its trials differ in length. Cut them alike with ft_redefinetrial.")
    info = _vector(data.get("trialinfo", []))
    names = _labels(info.reshape(len(trials), -1)[:, 0]) if len(info) else None
    trials = np.reshape(trials, (len(trials), len(labels), -1))
    names = names or [UNKNOWN_CUE] * len(trials)
    return from_trials(trials, names, labels, rate=rate, cue_at=float(0 - time[0]))


def _plain(variables: Variables) -> Contents:
    """The largest array, with whatever rate, channel names and labels lie beside it."""
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim in (2, 3) and value.dtype.kind in "iuf"
    }
    if not arrays:
        raise InputError(
            f"It holds no signal, only: {listed(list(variables))}. Give a file with an array of "
            "channels and samples. A file of labels goes after --labels."
        )
    name = max(arrays, key=lambda name: arrays[name].size)
    signal = arrays[name]
    beside = {key.casefold().replace("_", ""): value for key, value in variables.items()}
    rate = next(filter(None, (_scalar(beside.get(key)) for key in _RATE_NAMES)), None)
    names = next((_labels(beside[key]) for key in _LABEL_NAMES if key in beside), [])
    labels = next((_texts(beside[key]) for key in _CHANNEL_NAMES if key in beside), [])

    if (name, signal.shape[:2], rate, labels) == ("data", (1000, 3), None, []) and signal.ndim == 3:
        names = names or [UNKNOWN_CUE] * signal.shape[2]
        return _graz_trials(signal.T, names, GRAZ_3, "IV 2b", rate=250.0, cue_at=0.0, task=4.0)
    if (name, signal.shape[1:], rate, labels) == ("X", (22, 500), 250, []):
        names = names or [UNKNOWN_CUE] * len(signal)
        return _graz_trials(signal, names, GRAZ_2A, "IV 2a", rate=250.0, cue_at=-0.5, task=2.5)

    signal = signal.transpose(_axes(signal.shape, len(names), len(labels)))
    limits.check_channels(signal.shape[-2])
    labels = labels if len(labels) == signal.shape[-2] else []
    if signal.ndim == 3:
        contents = from_trials(signal, names or [UNKNOWN_CUE] * len(signal), labels or None)
        shape = f"{len(signal)} trials of {signal.shape[1]} channels"
    else:
        contents, shape = from_array(signal, labels or None), f"{len(signal)} channels"
        if len(names) == contents.samples:
            contents.events = label_runs(names)
    contents.rate = rate
    contents.notes.append(f"The signal is the variable {name}, read as {shape}.")
    return contents


def _axes(shape: tuple[int, ...], trials: int, channels: int) -> list[int]:
    """The order ([trials,] channels, samples): by the counts given, else samples are the most."""
    axes = sorted(range(len(shape)), key=lambda axis: shape[axis])
    if len(shape) == 2:
        return axes[::-1] if shape[axes[1]] == channels != shape[axes[0]] else axes
    by_count = [axis for axis in axes if shape[axis] == trials]
    others = [axis for axis in axes[:2] if shape[axis] != channels]
    # Trials lie along the first axis or the last, so they are not the middle one.
    outer = [axis for axis in others if axis != 1]
    for candidates in (by_count, [axis for axis in by_count if axis in outer], others, outer):
        if len(candidates) == 1 and (not trials or candidates[0] in by_count):
            return [*candidates, *(axis for axis in axes if axis not in candidates)]
    raise InputError(
        f"It is not clear which axis of its {' by '.join(map(str, shape))} array is the trials. "
        "Save a variable y beside it, with one label for each trial."
    )


def _vector(value: Any) -> np.ndarray:
    return np.ravel([] if value is None else value).astype(float)


def _scalar(value: Any) -> float | None:
    is_number = np.size(value) == 1 and np.asarray(value).dtype.kind in "iuf"
    return float(_vector(value)[0]) if is_number and _vector(value)[0] > 0 else None


def _texts(value: Any) -> list[str]:
    return [str(text).strip() for text in np.ravel([] if value is None else value)]


def _labels(value: Any) -> list[str]:
    names = [event_name(label) for label in _texts(value)]
    return [UNKNOWN_CUE if name == "nan" else name for name in names]


def _classes(names: Any, codes: Any) -> dict[str, str]:
    pairs = zip(codes, _texts(names), strict=False)
    return {str(code): cue_class(name) or name for code, name in pairs}
