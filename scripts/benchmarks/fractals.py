"""Time the fractal estimators beside antropy, MFDFA and nolds, on 22 by 875 samples, one thread."""

import importlib.util
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt
from threadpoolctl import threadpool_limits

from bci_online import fractal
from scripts.benchmarks.tables import print_table

ROUNDS = 9
SCALES = np.array([4, 8, 16, 32, 64, 128, 256])
ORDERS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])  # the MFDFA package leaves out 0
RADII = np.geomspace(0.1, 1, 10)


def load_nolds():
    """nolds' estimators alone: the package's own import fails on Python 3.11, in its data sets."""
    source = Path(importlib.util.find_spec("nolds").origin).with_name("measures.py")
    spec = importlib.util.spec_from_file_location("nolds_measures", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def contests(x: np.ndarray) -> dict[str, tuple[str, Callable, Callable]]:
    """For each estimator: its peer's name, our call, and the peer's fastest call for that work."""
    import antropy
    from MFDFA import MFDFA

    nolds = load_nolds()

    def their_mfdfa(row):
        scales, fluctuations = MFDFA(row, lag=SCALES, q=ORDERS, order=1)
        return np.polyfit(np.log(scales), np.log(fluctuations), 1)[0]

    def their_correlation(row):
        return nolds.corr_dim(row, 5, lag=5, rvals=RADII * row.std(), fit="poly")

    def each(peer):
        return lambda: [peer(row) for row in x]

    return {
        "katz": ("antropy", lambda: fractal.katz(x), lambda: antropy.katz_fd(x)),
        "higuchi": ("antropy", lambda: fractal.higuchi(x), each(antropy.higuchi_fd)),
        "petrosian": ("antropy", lambda: fractal.petrosian(x), lambda: antropy.petrosian_fd(x)),
        "dfa": ("antropy", lambda: fractal.dfa(x), each(antropy.detrended_fluctuation)),
        "mfdfa": ("MFDFA", lambda: fractal.mfdfa(x, ORDERS, SCALES), each(their_mfdfa)),
        "correlation_dimension": (
            "nolds",
            lambda: fractal.correlation_dimension(x, 5, 5, RADII),
            each(their_correlation),
        ),
    }


def seconds(call: Callable, at_least: float = 0.01) -> float:
    """The mean time of a call, repeated for `at_least` seconds."""
    calls, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < at_least or not calls:
        call()
        calls += 1
    return elapsed / calls


def main() -> None:
    noise = np.random.default_rng(0).normal(size=(22, 1125))
    x = sosfilt(butter(2, [1, 40], "band", fs=250, output="sos"), 20 * noise)[:, 250:].copy()
    rows = []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, (peer, ours, theirs) in contests(x).items():
            ours(), theirs()  # both may compile
            times = np.array([(seconds(ours), seconds(theirs)) for _ in range(ROUNDS)])
            low, median, high = np.percentile(times[:, 1] / times[:, 0], [25, 50, 75])
            milliseconds = (f"{1000 * each:.3f}" for each in np.median(times, axis=0))
            rows.append(
                [f"`{name}`", peer, *milliseconds, f"{median:.1f} ({low:.1f} to {high:.1f})"]
            )
    header = ["Estimator", "Peer", "Ours, ms", "Peer's, ms", "Times faster: median (quartiles)"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
