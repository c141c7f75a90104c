"""The public recordings, split as the benchmarks use them. docs/formats.md has their sources."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.training.replay import GRACE_SECONDS
from bci_online.training.train import read_all

OPENBCI = Reading(channels=("1-11",), events={"1": "rest", "2": "left", "3": "right"}, task=5.5)


def folder():
    default = Path(__file__).parents[3] / "shared" / "data"
    return Path(os.environ.get("BCI_ONLINE_DATA", default))


def _read(pattern, reading=Reading(), labels=()):  # noqa: B008
    paths = sorted(folder().glob(pattern))
    if not paths:
        raise SystemExit(f"No {pattern} in {folder()}. Set BCI_ONLINE_DATA to the data's folder.")
    return read_all(paths, reading, labels)


def graz_2003():
    """Each set yields pairs of training and test recordings."""
    signal, labels = "graz-2003/dataset_BCIcomp1.mat", "graz-2003/labels_data_set_iii.mat"
    yield _read(signal), _read(signal, labels=[folder() / labels])


def graz_2b():
    for person in sorted({path.name[:3] for path in folder().glob("graz-2b/B*T.mat")}):
        yield _read(f"graz-2b/{person}*T.mat"), _read(f"graz-2b/{person}*E.mat")


def graz_2a():
    from sklearn.model_selection import StratifiedKFold

    for path in sorted(folder().glob("graz-2a/A*.mat")):
        [recording] = _read(f"graz-2a/{path.name}")
        labels = [trial.label for trial in recording.trials]
        for fitted, held in StratifiedKFold(5).split(labels, labels):
            yield [some_trials(recording, fitted)], [some_trials(recording, held)]


def openbci():
    recordings = _read("openbci-xdf/rec*.xdf", OPENBCI)
    yield recordings[:6], recordings[6:]


def physionet():
    """The first two runs of each pair of tasks, against the third."""
    for person in sorted({path.name[:4] for path in folder().glob("physionet/S*.edf")}):
        for runs in (("04", "08", "12"), ("06", "10", "14")):
            recordings = [_read(f"physionet/{person}R{run}.edf")[0] for run in runs]
            yield recordings[:2], recordings[2:]


SETS = {
    "Graz 2003": graz_2003,
    "Graz 2b": graz_2b,
    "Graz 2a": graz_2a,
    "OpenBCI": openbci,
    "PhysioNet": physionet,
}


def some_trials(recording, indices):
    """A recording of cut-out trials, with only those at `indices`."""
    length = recording.signal.shape[1] // len(recording.trials)
    pieces = recording.signal.reshape(len(recording.signal), -1, length)[:, indices]
    trials = [
        replace(recording.trials[old], cue=recording.trials[old].cue + int(new - old) * length)
        for new, old in enumerate(indices)
    ]
    return replace(recording, signal=pieces.reshape(len(pieces), -1), trials=tuple(trials))


def after_rest(recording, seconds):
    """`recording`, after its own rest periods have been played over and over for `seconds`."""
    rate, resting = recording.rate, np.ones(recording.signal.shape[1], bool)
    for trial in recording.trials:
        if trial.label != REST:
            resting[trial.cue : trial.cue + round((trial.seconds + GRACE_SECONDS) * rate)] = False
    resting[: recording.trials[0].cue] = False  # the person may still have been settling down
    edges = np.flatnonzero(np.diff(resting, prepend=0, append=0)).reshape(-1, 2)
    # Joining the steps between samples, not the samples, leaves no jump at the joins.
    steps = np.hstack([np.diff(recording.signal[:, a:b]) for a, b in edges if b - a > rate])
    rest = steps.take(np.arange(round(seconds * rate)), axis=1, mode="wrap").cumsum(axis=1)
    signal = np.hstack([rest - rest[:, -1:] + recording.signal[:, :1], recording.signal])
    trials = tuple(replace(trial, cue=trial.cue + rest.shape[1]) for trial in recording.trials)
    return replace(recording, signal=signal, trials=trials)
