"""Accuracy on the public sets: the default recipe beside its peers, and with parts taken away.

    python scripts/benchmarks/accuracy.py [peers] [self-paced] [ablations] [selection] [check]

Peers work offline: they filter forwards and backwards, and see each trial's span whole. The
re-centred one also sees every test trial, unlabelled, before it answers.
"""

from collections import defaultdict
from dataclasses import replace as changed

import mne
import numpy as np
from joblib import Parallel, delayed
from msgspec.structs import replace
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_online.control.pipeline import Pipeline
from bci_online.decoding.classifiers import Logistic
from bci_online.decoding.features import Katz, LogVariance
from bci_online.decoding.recipe import Search, load_recipe
from bci_online.eeg.classes import REST
from bci_online.recordings.read import read_recording as read
from bci_online.training.calibration import prepare, span_of
from bci_online.training.evaluate import evaluate
from bci_online.training.fitting import fit
from bci_online.training.train import train
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.public_sets import SETS, after_rest, folder
from scripts.benchmarks.tables import print_table

DEFAULT = load_recipe()
PEER_BANDS = ((8, 13), (13, 20), (20, 30), (8, 30))
REST_SECONDS = 600


def epochs(recording, band):
    sections = butter(4, band, "bandpass", fs=recording.rate, output="sos")
    signal = sosfiltfilt(sections, np.nan_to_num(recording.signal))
    trials = [trial for trial in recording.trials if trial.label not in (None, REST)]
    cut = [signal[:, slice(*span_of(trial, recording))] for trial in trials]
    shortest = min(piece.shape[1] for piece in cut)
    return np.array([piece[:, :shortest] for piece in cut]), [trial.label for trial in trials]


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


def ours(recipe):
    def right(fitted, tested):
        scores = evaluate(fit(prepare(fitted, recipe), recipe), tested).scores
        return round(scores.accuracy * scores.trials), scores.trials

    return right


def nested(recipe):
    """Cross-validation within the training part, with any search inside each fold."""

    def right(fitted, tested):
        scores = train(fitted, recipe).scores
        return round(scores.accuracy * scores.trials), scores.trials

    return right


PEERS = {
    "bci-online, causal": ours(DEFAULT),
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
STANDARDISED = Logistic(C=0.01)  # for features that do not have the default's scale
ABLATIONS = {
    "Without alignment": ours(replace(DEFAULT, alignment=None, classifier=STANDARDISED)),
    "Without CSP": ours(replace(DEFAULT, csp=None)),
    "Without the rest class": ours(replace(DEFAULT, rest_class=False)),
    "Log-variance in place of Katz": ours(replace(DEFAULT, features=(LogVariance(),))),
    "Amplitude-only Katz": ours(
        replace(DEFAULT, features=(Katz(time_scale=0),), classifier=STANDARDISED)
    ),
}
QUICK = replace(DEFAULT, decisions_per_second=4.0)
SEARCHES = {
    "Nothing": None,
    "Bands": Search(bands=(DEFAULT.filters.bands, DEFAULT.filters.bands[:2])),
    "Regularisation": Search(
        classifiers=tuple(replace(DEFAULT.classifier, C=c) for c in (0.05, 0.005))
    ),
}
SELECTION = {f"{name} chosen": nested(replace(QUICK, search=s)) for name, s in SEARCHES.items()}


def accuracy_table(methods, first_folds_only=False):
    jobs = [
        (name, method, split)
        for name, splits in SETS.items()
        for index, split in enumerate(splits())
        if not (first_folds_only and name == "Graz 2a" and index % 5)
        for method in methods
    ]
    counts = Parallel(-1)(delayed(methods[method])(*split) for _, method, split in jobs)
    totals = defaultdict(lambda: np.zeros(2))
    for (name, method, _), count in zip(jobs, counts, strict=True):
        totals[method, name] += count
    rows = [[m, *(f"{100 * np.divide(*totals[m, s]):.1f}" for s in SETS)] for m in methods]
    print_table(["Accuracy, %", *SETS], rows)


def self_paced():
    [(fitted, tested)] = SETS["OpenBCI"]()
    trained = train(fitted, DEFAULT)
    rested = [after_rest(recording, REST_SECONDS) for recording in tested]
    only_rest = [
        changed(
            r,
            signal=r.signal[:, : round(REST_SECONDS * r.rate)],
            trials=(changed(r.trials[0], label=REST),),
        )
        for r in rested
    ]
    results = {
        "Expected by `train`": trained.scores,
        "Recordings 7 to 11": evaluate(trained.model, tested).scores,
        "Each after ten minutes of rest": evaluate(trained.model, rested).scores,
        "That rest alone": evaluate(trained.model, only_rest).scores,
    }
    columns = {
        "accuracy": ".0%",
        "hits": ".0%",
        "wrong": ".0%",
        "false_per_minute": ".2f",
        "rest_moving": ".1%",
        "seconds_to_command": ".1f",
        "seconds_to_release": ".1f",
    }
    rows = [
        [
            name,
            *(
                "" if (v := getattr(scores, c)) is None else format(v, f)
                for c, f in columns.items()
            ),
        ]
        for name, scores in results.items()
    ]
    print_table(["OpenBCI, self-paced", *columns], rows)


def signal_check():
    """The share of decisions that are `ok`, held against the levels of one other recording."""
    [(first, last)] = SETS["OpenBCI"]()
    whole = [r for r in first + last if not r.gaps]
    groups = {
        "OpenBCI, the recordings that lack no samples": [whole],
        "PhysioNet": [
            [read(path) for path in sorted(folder().glob(f"physionet/{person}R*.edf"))][::-1]
            for person in ("S001", "S002")
        ],
        "`graz_paradigm.gdf`, against itself": [[read(folder() / "formats/graz_paradigm.gdf")]],
    }
    rows = []
    for name, people in groups.items():
        shares = []
        for recordings in people:
            model = fit(prepare(recordings[:1], DEFAULT), DEFAULT)
            for recording in recordings:
                decisions = Pipeline(model).push(recording.signal)
                shares.append(decisions.clean[decisions.samples >= recording.rate].mean())
        rows.append([name, len(shares), f"{np.mean(shares):.1%}", f"{min(shares):.1%}"])
    print_table(["Set", "Recordings", "Mean", "Worst recording"], rows)


PARTS = {
    "peers": lambda: accuracy_table(PEERS),
    "self-paced": self_paced,
    "ablations": lambda: accuracy_table(ABLATIONS),
    "selection": lambda: accuracy_table(SELECTION, first_folds_only=True),
    "check": signal_check,
}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
