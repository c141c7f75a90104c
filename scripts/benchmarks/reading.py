"""How reading scales: time against length, and peak memory against the channels used.

Writes 64 channels at 250 Hz in each format, for 12 minutes and for two hours, and reads the default
22 channels of each in a fresh process. Each is also timed against the library that people
would otherwise use. Needs the `dev` extra and about 1 GB of temporary disk.
"""

import argparse
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from bci_online.recordings.read import read_recording
from scripts.benchmarks.tables import print_table
from tests.support import files

RATE, CHANNELS = 250, 64
NAMES = [f"E{n}" for n in range(1, CHANNELS + 1)]


def write_csv(path, signal, names, rate):
    header = f"Sampling rate: {rate} Hz\n{','.join(names)}"
    np.savetxt(path, signal.T, "%.3f", ",", header=header, comments="")


def write_mat(path, signal, names, rate):
    files.write_mat(path, eeg=signal.T, fs=rate)


def write_eeglab(path, signal, names, rate):
    files.write_eeglab(path, signal, names, rate=rate, apart=True)


WRITERS = {
    "gdf": files.write_gdf,
    "edf": files.write_edf,
    "vhdr": files.write_brainvision,
    "fif": files.write_fif,
    "set": write_eeglab,
    "xdf": files.write_xdf,
    "mat": write_mat,
    "csv": write_csv,
}


def read_with_pandas(path):
    import pandas

    return pandas.read_csv(path, skiprows=1)


def read_with_pyxdf(path):
    import pyxdf

    return pyxdf.load_xdf(path)


PEERS = {"csv": ("pandas", read_with_pandas), "xdf": ("pyxdf", read_with_pyxdf)}


def write(kind: str, path: Path, seconds: float) -> None:
    signal = files.eeg(CHANNELS, round(seconds) * RATE)
    WRITERS[kind](path, signal, names=NAMES, rate=RATE)


def measure(path: Path, warm_up: Path) -> tuple[float, float]:
    """CPU seconds to read `path`, and the rise in resident memory over its signal's size."""
    read_recording(warm_up)  # imports are no part of it
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    start = time.thread_time()
    try:
        signal = read_recording(path).signal
        seconds = time.thread_time() - start
        sizes.append(process.memory_info().rss)
    finally:
        done.set()
        watcher.join()
    return seconds, (max(sizes) - sizes[0]) / signal.nbytes


def read_all(path):
    return read_recording(path, all_eeg=True)


def seconds_of(read, path: Path, warm_up: Path) -> float:
    read(warm_up)
    start = time.process_time()
    read(path)
    return time.process_time() - start


def apart(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=list(WRITERS))
    parser.add_argument("--minutes", type=float, default=120, help="of the long recording")
    options = parser.parse_args()
    minutes, rows, against = options.minutes, [], []
    for kind in options.formats:
        with tempfile.TemporaryDirectory() as folder:
            tiny, short, long = (Path(folder, f"{n}_raw.{kind}") for n in ("tiny", "short", "long"))
            for path, seconds in (
                (tiny, 5),
                (short, 6 * minutes),
                (long, 60 * minutes),
            ):
                apart(write, kind, path, seconds)
            (usual, _), (tenfold, memory) = (apart(measure, path, tiny) for path in (short, long))
            if kind in PEERS:
                peer, read = PEERS[kind]
                theirs, whole = (apart(seconds_of, each, long, tiny) for each in (read, read_all))
                ratios = f"{tenfold / theirs:.2f}", f"{whole / theirs:.2f}"
                against.append([kind, peer, f"{theirs:.2f}", *ratios])
        times = f"{usual:.2f}", f"{tenfold:.2f}", f"{tenfold / usual:.1f}"
        rows.append([kind, *times, f"{memory:.2f}×"])
    lengths = f"{minutes / 10:g} min, s", f"{minutes:g} min, s"
    print_table(["Format", *lengths, "Ratio", "Memory"], rows)
    if against:
        print_table(["Format", "Peer", "Peer, s", "22 channels ÷ peer", "All 64 ÷ peer"], against)


if __name__ == "__main__":
    main()
