"""Mohamed and Jusas (2025): nine triples of estimators by five classifiers, with CSP and without.

The paper's data is BCI Competition IV 2a. With no files, this runs on short excerpts of it.
On the full set, of which each person's first session is used: mohamed_2025.py moabb:BNCI2014_001
On the competition's files: mohamed_2025.py A0?T.gdf
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from bci_online.cli.terminal import progress_bar
from bci_online.decoding import features
from bci_online.decoding.classifiers import KernelSvm, LinearSvm, Sgd, Tree
from bci_online.decoding.recipe import load_recipe
from bci_online.decoding.spatial import montage
from bci_online.recordings.read import read_recording
from bci_online.training.calibration import prepare
from bci_online.training.fitting import examples_of, fit
from bci_online.training.validation import folds
from scripts.benchmarks import public_sets
from scripts.benchmarks.command_line import plain_errors
from scripts.benchmarks.tables import print_table
from scripts.papers.people import people_of

DATA = public_sets.folder()
BAND = (4.0, 36.0)
ESTIMATORS = {
    "Katz": features.Katz(time_scale=0.0),
    "Petrosian": features.Petrosian(),
    "Higuchi": features.Higuchi(kmax=10),
    "box": features.BoxCounting(),
    "correlation": features.CorrelationDimension(),
    "DFA": features.Dfa(),
    "MFDFA": features.Mfdfa(),
}
CLASSIFIERS = {
    "Linear SVM": LinearSvm(C=0.1, loss="hinge"),
    "Gaussian SVM": KernelSvm(C=20.0),
    "CART": Tree(max_depth=10),
    # The paper's coef0 is 0, which on centred features makes any two trials wholly unlike.
    "Polynomial SVM": KernelSvm(kernel="poly", C=0.1, degree=10, coef0=1.0),
    "SGD": Sgd(alpha=0.1),
}
# The paper's Table 4, in the order of CLASSIFIERS.
PAPER = {
    ("Petrosian", "box", "DFA"): (78.57, 78.16, 59.17, 75.40, 69.26),
    ("Petrosian", "MFDFA", "DFA"): (78.61, 78.16, 59.08, 75.36, 67.18),
    ("Petrosian", "correlation", "MFDFA"): (78.66, 78.41, 58.34, 75.40, 68.38),
    ("Higuchi", "correlation", "DFA"): (78.70, 78.41, 58.22, 75.36, 69.27),
    ("Katz", "Petrosian", "Higuchi"): (78.95, 78.07, 59.08, 75.31, 67.97),
    ("Katz", "Petrosian", "box"): (79.04, 78.11, 59.04, 75.31, 68.14),
    ("Katz", "correlation", "MFDFA"): (79.08, 78.24, 58.26, 75.39, 67.87),
    ("Katz", "Petrosian", "correlation"): (79.12, 78.24, 59.08, 75.39, 67.02),
    ("Katz", "box", "correlation"): (79.16, 78.24, 59.23, 75.39, 66.46),
}
ROWS = [*(("CSP", *triple) for triple in PAPER), ("CSP",), *PAPER]


def measure(path: Path) -> tuple[dict[tuple[str, ...], np.ndarray], int]:
    """Each row's accuracy for each classifier in five folds, and the number of trials.

    A trial is one window, as long as its span. The dimensions are computed once, and the CSP
    features once for each fold.
    """
    recording = read_recording(path)
    bundled = load_recipe("mohamed-2025")
    variances = tuple(feature for feature in bundled.features if not feature.on_channels)
    window = recording.span[1] - recording.span[0]
    filters = replace(bundled.filters, notches=(50.0,))  # the paper's one
    recipe = replace(bundled, filters=filters, window=window, features=variances, rest_class=False)
    calibration = prepare([recording], recipe)
    (take,), (assigned,) = calibration.takes, folds(calibration)
    reference = montage(recipe.filters.reference, calibration.channels)

    blocks, one_band = {}, replace(recipe.filters, bands=(BAND,))
    for name, estimator in ESTIMATORS.items():
        alone = replace(recipe, filters=one_band, features=(estimator,))
        ends, parts, labels = examples_of(
            take, calibration, alone, reference, np.eye(len(reference))
        )
        blocks[name] = np.vstack(parts)

    right = defaultdict(lambda: np.zeros(len(CLASSIFIERS)))
    # Only this model's spatial filters are wanted, so the rest of it is made cheap.
    cheap = replace(recipe, features=variances[:1], classifier=CLASSIFIERS["SGD"])
    for fold in np.unique(assigned[ends - 1]):
        held = assigned[ends - 1] == fold
        spatial = fit(calibration.without([assigned == fold]), cheap).spatial
        blocks["CSP"] = np.vstack(examples_of(take, calibration, recipe, reference, spatial)[1])
        for row in ROWS:
            table = np.hstack([blocks[name] for name in row])
            for column, classifier in enumerate(CLASSIFIERS.values()):
                arrays = classifier.fit(table[~held], labels[~held])
                answers = classifier.probabilities(arrays, table[held]).argmax(axis=1)
                right[row][column] += (answers == labels[held]).sum()
    return {row: 100 * counts / len(labels) for row, counts in right.items()}, len(labels)


@plain_errors()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="one a person, or moabb:DATASET[/PERSON]"
    )
    given = parser.parse_args().files
    if not (files := given or sorted(DATA.glob("graz-2a/A*.mat"))):
        parser.error(f"{DATA} has no graz-2a. Name the recordings.")
    if not given:
        print("Not the paper's data: 2 s excerpts of 89 trials from each of five people.\n")
    files, measured = [person.train[0] for person in people_of(files)], []
    with threadpool_limits(1), progress_bar("Scoring") as progress:
        for file in files:
            measured.append(measure(file))
            progress(len(measured) / len(files))
    people, trials = zip(*measured, strict=True)
    print(f"Mean accuracy in % (the paper's) over {len(files)} people and {sum(trials)} trials\n")
    rows = []
    for row in ROWS:
        cells = [f"{mean:.1f}" for mean in np.mean([person[row] for person in people], axis=0)]
        if printed := PAPER.get(row[1:]):
            cells = [f"{ours} ({theirs:.1f})" for ours, theirs in zip(cells, printed, strict=True)]
        rows.append([", ".join(row), *cells])
    print_table(["Features", *CLASSIFIERS], rows)


if __name__ == "__main__":
    main()
