"""A picture of a recording: a stretch of its traces with the cues, and its spectra."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bci_online.eeg.recording import BAND, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.summary import Summary
from bci_online.storage import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("png", "svg", "pdf", "jpg", "jpeg")
SECONDS = 20
GOOD, BAD, CUE = "#1f4e79", "#c2410c", "#15803d"


def draw(recording: RecordingData, summary: Summary, path: Path) -> None:
    """Write the channels in use to `path`, as the kind of picture that its extension names."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in KINDS:
        raise InputError(f"Cannot draw {path}. Give --plot a name that ends in .png, .svg or .pdf.")
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    rows = [recording.channels.index(name) for name in summary.used_channels]
    style = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
    # Odd signals and missing glyphs make warnings that are of no use to the user.
    with rc_context(style), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
        figure = Figure(figsize=(14, max(5, 2 + 0.35 * len(rows))), layout="constrained")
        traces, spectra = figure.subplots(1, 2, width_ratios=(5, 2))
        figure.suptitle(f"{_plain(summary.file)}: {summary.seconds:.0f} s at {summary.rate:g} Hz")
        _traces(traces, recording, summary, rows)
        _spectra(spectra, recording, summary, rows)
        with atomic_write(path) as file:
            figure.savefig(file, format=kind, dpi=110)


def _traces(axes: "Axes", recording: RecordingData, summary: Summary, rows: list[int]) -> None:
    from scipy.ndimage import uniform_filter1d

    rate = recording.rate
    first_cue = recording.trials[0].cue if recording.trials else 0
    start = max(0, min(first_cue - round(2 * rate), summary.samples - round(SECONDS * rate)))
    signal = recording.signal[rows, start : start + round(SECONDS * rate)]
    times = (start + np.arange(signal.shape[1])) / rate
    signal = signal - np.nanmedian(signal, axis=1, keepdims=True)
    signal -= uniform_filter1d(np.nan_to_num(signal), max(round(rate), 3), axis=1)  # drift
    spreads = np.nanquantile(abs(signal), 0.95, axis=1)
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    spacing = float(f"{4 * np.median(spreads):.1g}") if len(spreads) else 1.0

    names = []
    for place, (name, trace) in enumerate(zip(summary.used_channels, signal, strict=True)):
        fault = summary.bad_channels.get(name)
        names.append(_plain(f"{name} ({fault})" if fault else name))
        axes.plot(times, (trace / spacing).clip(-1, 1) - place, lw=0.5, c=BAD if fault else GOOD)
    marks = [(trial.cue, trial.label or "?", CUE) for trial in recording.trials]
    marks += [(gap, "gap", BAD) for gap in recording.gaps]
    for sample, name, colour in [m for m in marks if times[0] <= m[0] / rate <= times[-1]][:40]:
        axes.axvline(sample / rate, c=colour, lw=1, ls="--")
        axes.text(sample / rate, 1, f" {_plain(name)}", c=colour, va="top")
    axes.set_yticks(-np.arange(len(rows)), names)
    axes.margins(x=0)
    axes.set(ylim=(-len(rows), 1), xlabel="Seconds")
    axes.set_title(f"Traces without their drift, {spacing:g} µV apart", loc="left")


def _spectra(axes: "Axes", recording: RecordingData, summary: Summary, rows: list[int]) -> None:
    from scipy.signal import spectrogram

    length = min(round(2 * recording.rate), summary.samples)
    for row, name in zip(rows, summary.used_channels, strict=True):
        channel = recording.signal[row]
        hertz, _, power = spectrogram(channel, recording.rate, "hann", length, noverlap=0)
        shown = (hertz > 0) & (hertz <= 70)
        # The median passes over artifacts and masked stretches.
        decibels = 10 * np.log10(np.nanmedian(power[shown], axis=1))
        colour = BAD if name in summary.bad_channels else GOOD
        axes.plot(hertz[shown], decibels, lw=0.9, alpha=0.7, c=colour)
    axes.axvspan(*BAND, color="0.92", zorder=0)
    axes.set(xlabel="Hz", ylabel="dB of 1 µV²/Hz")
    axes.set_title("Spectra, with 8 to 30 Hz shaded", loc="left")


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text[:60])
