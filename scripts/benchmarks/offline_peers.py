"""Three usual decoders of trials. Each gives how many test trials it got right, and of how many.

They work offline: they filter forwards and backwards, and see each trial's span whole. The
re-centred one also sees every test trial, unlabelled, before it answers.
"""

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_online.eeg.classes import REST

PEER_BANDS = ((8, 13), (13, 20), (20, 30), (8, 30))


def epochs(recording, band):
    sections = butter(4, band, "bandpass", fs=recording.rate, output="sos")
    signal = sosfiltfilt(sections, np.nan_to_num(recording.signal))
    trials = [trial for trial in recording.trials if trial.label]
    if len({trial.label for trial in trials}) > 2:  # one task is told from rest; several are not
        trials = [trial for trial in trials if trial.label != REST]
    start, stop = np.multiply(recording.span, recording.rate).round().astype(int)
    cut = [signal.take(range(t.cue + start, t.cue + stop), axis=1, mode="clip") for t in trials]
    return np.array(cut), [trial.label for trial in trials]


def peer(classifier, features):
    def right(fitted, tested):
        (x, y), (test_x, test_y) = (
            map(np.concatenate, zip(*map(features, part), strict=True)) for part in (fitted, tested)
        )
        with mne.use_log_level("error"):
            return np.sum(classifier.fit(x, y).predict(test_x) == test_y), len(test_y)

    return right


def broad_band(recording):
    return epochs(recording, (8, 30))


def recentred_bank(recording):
    """A tangent space fitted to one recording has that recording's mean at its centre."""
    bands = [epochs(recording, band) for band in PEER_BANDS]
    vectors = [TangentSpace().fit_transform(Covariances("oas").transform(x)) for x, _ in bands]
    return np.hstack(vectors), bands[0][1]


PEERS = {
    "MNE CSP + LDA": peer(
        make_pipeline(mne.decoding.CSP(4, log=True), LinearDiscriminantAnalysis()),
        broad_band,
    ),
    "pyRiemann tangent space": peer(
        make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000)),
        broad_band,
    ),
    "Filter-bank tangent space, re-centred": peer(
        LogisticRegression(max_iter=1000), recentred_bank
    ),
}
