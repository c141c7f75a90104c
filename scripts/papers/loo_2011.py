"""Loo et al. (2011): every cell of Tables 1 to 3, on BCI Competition II set III.

Each cell takes the k, kmax and q that the paper prints for it. Nothing is chosen here.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat
from scipy.signal import butter, filtfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bci_online.estimators import FractalFeatures, FuzzyKNN
from scripts.benchmarks import public_sets
from scripts.benchmarks.tables import print_table

DATA = public_sets.folder()
RATE = 128
TWO, THREE = "C3, C4", "C3, Cz, C4"
KATZ = {"estimator": "katz", "time_scale": 1}


class Cell(NamedTuple):
    method: str
    feature: dict
    channels: str
    classifier: str | int  # "SVM", "LDA", or fuzzy k-NN's k
    percent: int | None  # as printed
    seconds: float | None


def higuchi(kmax):
    return f"Higuchi, kmax {kmax}", {"estimator": "higuchi", "kmax": kmax}


def renyi(q):
    return f"Rényi, q {q}", {"estimator": "renyi", "q": q, "bins": 32}


def tdfd(window, step):
    label = f"TDFD, window {window}, step {step}"
    return label, KATZ | {"sub_window": window / RATE, "sub_step": step / RATE}


RANGE = "R/S", {"estimator": "rescaled_range"}
CELLS = [
    Cell("Katz", KATZ, TWO, 9, 83, 0.17),
    Cell("Katz", KATZ, THREE, 9, 85, 0.23),
    Cell("Katz", KATZ, TWO, "SVM", 77, 0.34),
    Cell("Katz", KATZ, THREE, "SVM", 79, 0.34),
    Cell("Katz", KATZ, TWO, "LDA", 78, 0.12),
    Cell("Katz", KATZ, THREE, "LDA", 81, 0.21),
    Cell(*higuchi(18), TWO, 7, 77, 1.03),
    Cell(*higuchi(18), THREE, 5, 79, 1.5),
    Cell(*higuchi(13), TWO, "SVM", 78, 1.07),
    Cell(*higuchi(13), THREE, "SVM", 81, 1.4),
    Cell(*higuchi(13), TWO, "LDA", 78, 0.83),
    Cell(*higuchi(13), THREE, "LDA", 79, 1.26),
    Cell(*RANGE, TWO, 9, 71, 7.37),
    Cell(*RANGE, THREE, 9, 69, 11.07),
    Cell(*RANGE, TWO, "SVM", 71, 7.36),
    Cell(*RANGE, THREE, "SVM", 70, 10.99),
    Cell(*RANGE, TWO, "LDA", 71, 7.32),
    Cell(*RANGE, THREE, "LDA", 70, 10.99),
    Cell(*renyi(4), TWO, 9, 66, 2.35),
    Cell(*renyi(5), THREE, 9, 65, 2.60),
    Cell(*renyi(2), TWO, "SVM", 59, 1.90),
    Cell(*renyi(4), THREE, "SVM", 55, 4.87),
    Cell(*renyi(3), TWO, "LDA", 59, 1.84),
    Cell(*renyi(18), THREE, "LDA", 57, 3.01),
    Cell("DFD", KATZ | {"pairs": "dfd"}, THREE, 11, 84, 0.41),
    Cell("DS", KATZ | {"pairs": "ds"}, THREE, 11, 71, 0.26),
    # The paper calls s the window and one second the step. Its figures fit the reverse.
    Cell(*tdfd(RATE, 10), TWO, 5, 88, 3.47),
    Cell(*tdfd(RATE, 64), THREE, 7, 85, 0.94),
    Cell(*tdfd(10, RATE), TWO, 5, None, None),
    Cell(*tdfd(64, RATE), THREE, 7, None, None),
    Cell("Katz, amplitude only", KATZ | {"time_scale": 0}, TWO, 9, None, None),
    Cell("Katz, amplitude only", KATZ | {"time_scale": 0}, THREE, 9, None, None),
]


def measure(folder: Path) -> Iterator[tuple[Cell, float, float]]:
    """Each cell, with our accuracy in percent and our seconds to fit and classify."""
    stored = loadmat(folder / "dataset_BCIcomp1.mat") | loadmat(folder / "labels_data_set_iii.mat")
    band = butter(3, [0.5, 30], "band", fs=RATE)
    train, test = (filtfilt(*band, stored[x].T)[..., -6 * RATE :] for x in ("x_train", "x_test"))
    for cell in CELLS:
        if cell.classifier == "SVM":
            classifier = make_pipeline(StandardScaler(), SVC(kernel="linear"))
        elif cell.classifier == "LDA":
            classifier = LinearDiscriminantAnalysis()
        else:
            classifier = FuzzyKNN(cell.classifier, weights="distance_sum")
        model = make_pipeline(FractalFeatures(cell.feature, rate=RATE, normalize=False), classifier)
        rows = [0, 2] if cell.channels == TWO else [0, 1, 2]
        for _ in range(2):  # the first pass loads the kernels
            start = time.perf_counter()
            model.fit(train[:, rows], stored["y_train"].ravel())
            right = model.predict(test[:, rows]) == stored["y_test"].ravel()
        yield cell, 100 * np.mean(right), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA / "graz-2003")
    folder = parser.parse_args().folder
    if not (folder / "dataset_BCIcomp1.mat").is_file():
        parser.error(f"{folder} has no dataset_BCIcomp1.mat. Name the folder of set III.")
    rows = []
    for cell, percent, seconds in measure(folder):
        kind = cell.classifier if cell.classifier in ("SVM", "LDA") else f"FKNN {cell.classifier}"
        figures = cell.percent or "", f"{percent:.1f}", cell.seconds or "", f"{seconds:.3f}"
        rows.append([cell.method, cell.channels, kind, *figures])
    header = ["Feature", "Channels", "Classifier", "Paper, %", "Ours, %", "Paper, s", "Ours, s"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
