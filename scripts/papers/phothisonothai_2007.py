"""Phothisonothai and Nakagawa (2007): the critical-exponent dimension by channel, task and time.

The paper's data is not public. With no files, this runs on one person of PhysioNet's set.
Any recordings of one person with the paper's 15 electrodes will do; or name others with --channels.
The same person by name: phothisonothai_2007.py moabb:PhysionetMI/1
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import sosfiltfilt

from bci_online import fractal
from bci_online.cli.terminal import tell_notes
from bci_online.decoding.filters import high_pass
from bci_online.decoding.spatial import montage
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.moabb_sets import credit, is_name
from bci_online.studies.plots import save
from bci_online.training.train import read_all
from scripts.benchmarks import public_sets
from scripts.benchmarks.command_line import plain_errors
from scripts.benchmarks.tables import print_table

DATA = public_sets.folder()
CHANNELS = "F7,F3,Fz,F4,F8,T3,C3,Cz,C4,T4,T5,P3,Pz,P4,T6"
WINDOW, STEP, TASK = 1.0, 0.125, 4.0  # seconds
ENDS = np.arange(WINDOW, TASK + STEP / 2, STEP)  # the paper's 25 windows


def measure(files: list[Path], channels: list[str]) -> dict[str, np.ndarray]:
    """For each task, the dimensions as (trials, channels, windows)."""
    found = defaultdict(list)
    for recording in read_all(files, Reading(channels=tuple(channels))):
        rate, length = recording.rate, round(WINDOW * recording.rate)
        laplacian = montage("laplacian", recording.channels) @ np.nan_to_num(recording.signal)
        windows = sliding_window_view(sosfiltfilt(high_pass(1.5, rate), laplacian), length, axis=1)
        for trial in recording.trials:
            starts = trial.cue + np.round(ENDS * rate).astype(int) - length
            inside = starts[0] >= 0 and starts[-1] < windows.shape[1]
            if trial.label not in (None, REST) and inside:
                found[trial.label].append(fractal.critical_exponent(windows[:, starts]))
    if not found:
        raise InputError(f"There is no trial of {TASK:g} s. Give continuous recordings with cues.")
    return {task: np.array(trials) for task, trials in sorted(found.items())}


def draw(dimensions: dict[str, np.ndarray], channels: list[str], path: Path) -> None:
    """Above, each channel's mean with the paper's regression line. Below, each task in time."""
    figure = Figure((10, 6), layout="constrained")
    axes = figure.subplot_mosaic([["means"] * len(dimensions), list(range(len(dimensions)))])
    places = np.arange(len(channels))
    courses = {task: trials.mean(axis=0) for task, trials in dimensions.items()}
    low, high = np.min(list(courses.values())), np.max(list(courses.values()))
    for index, (task, trials) in enumerate(dimensions.items()):
        by_trial, colour = trials.mean(axis=2), f"C{index}"
        means, errors = by_trial.mean(axis=0), by_trial.std(axis=0) / np.sqrt(len(trials))
        axes["means"].errorbar(places + 0.1 * index, means, errors, fmt=".", c=colour, label=task)
        axes["means"].plot(np.polyval(np.polyfit(places, means, 1), places), c=colour)
        image = axes[index].pcolormesh(ENDS, places, courses[task], vmin=low, vmax=high)
        axes[index].set_yticks(places, channels, fontsize=8)
        axes[index].set(title=task, xlabel="Window's end, s after the cue")
        axes[index].invert_yaxis()
    axes["means"].set_xticks(places, channels)
    axes["means"].set_ylabel("Dimension ± standard error")
    axes["means"].legend(ncols=len(dimensions))
    figure.colorbar(image, label="Dimension")
    save(figure, path)


@plain_errors()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--channels", default=CHANNELS)
    parser.add_argument("--out", type=Path, default=Path("phothisonothai-2007.png"))
    args = parser.parse_args()
    runs = [DATA / "physionet" / f"S001R{run:02}.edf" for run in range(4, 15, 2)]
    if not args.files:
        print("Not the paper's data: PhysioNet's S001, at 160 Hz, with hands in place of tongue.\n")
    tell_notes(map(credit, filter(is_name, args.files)))
    channels = args.channels.split(",")
    dimensions = measure(args.files or runs, channels)
    rows = [
        [name, *(f"{trials[:, chosen].mean():.3f}" for trials in dimensions.values())]
        for chosen, name in [*enumerate(channels), (slice(None), "All")]
    ]
    print_table(["Channel", *dimensions], rows)
    draw(dimensions, channels, args.out)


if __name__ == "__main__":
    main()
