"""The report's figures. Each function's docstring is its caption; None leaves it out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from bci_online.decoding.decoder import as_dimensions
from bci_online.eeg.electrodes import positions
from bci_online.eeg.recording import BAND
from bci_online.training.calibration import span_of
from bci_online.training.replay import Replay
from bci_online.training.train import Result
from bci_online.training.tuning import curve

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # told apart with any colour vision
DASHES = ("-", "--", "-.", ":")
GREY = "#6b7280"
TIMELINE_ROW_SECONDS = 150
TIMELINE_ROWS = 10


def _figure(height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _around_cues(result: Result, axes: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from the cue, and each trial's decision (trials, seconds) at those times."""
    replay, recording = result.replay, result.recordings[0]
    task = float(np.median(np.diff(replay.cues)))
    first, last = -1.0, task + 2
    if recording.cut_out:  # beyond its own trial lies another
        length = recording.signal.shape[1] / len(recording.trials) / recording.rate
        first, last = max(first, task - length), task
    axes.axvspan(0, task, color="0.95", zorder=0)
    axes.set(xlabel="Seconds from the cue to the window's end", xlim=(first, last))
    seconds = np.arange(first, last, replay.step)
    return seconds, np.searchsorted(replay.times, replay.cues[:, :1] + seconds).clip(
        max=len(replay.times) - 1
    )


def accuracy_over_time(result: Result) -> Figure | None:
    """The share of trials in which a single window gives the cued task. The task is shaded."""
    replay = result.replay
    if not len(replay.labels) or not len(replay.times):
        return None
    figure, [axes] = _figure(3)
    seconds, decisions = _around_cues(result, axes)
    chances = replay.probabilities[decisions, : max(2, len(replay.tasks))]
    right = (chances.argmax(axis=2) == replay.labels[:, None]) & np.isfinite(chances[..., 0])
    axes.plot(seconds, 100 * right.mean(axis=0), color=COLOURS[0], label="accuracy")
    axes.axhline(100 * (result.scores.chance_limit or 0), color=GREY, ls="--", label="chance limit")
    axes.set(ylabel="Accuracy, %", ylim=(0, 100))
    axes.legend(loc="lower right")
    return figure


def dimensions_over_time(result: Result) -> Figure | None:
    """The component that best shows each task, by cue: mean and standard error. Imagining a
    movement weakens a rhythm, which lowers its planar fractal dimension."""
    replay, model = result.replay, result.model
    if not len(replay.labels) or not len(replay.times) or not model.gauges:
        return None
    figure, panels = _figure(3 * ((len(model.gauges) + 1) // 2), (len(model.gauges) + 1) // 2, 2)
    dimensions = as_dimensions(replay.gauges, model.recipe)
    for index, (axes, gauge) in enumerate(zip(panels, model.gauges, strict=False)):
        seconds, decisions = _around_cues(result, axes)
        for label in np.unique(replay.labels):
            values = dimensions[decisions[replay.labels == label], index]
            mean, error = np.nanmean(values, axis=0), np.nanstd(values, axis=0) / len(values) ** 0.5
            axes.plot(seconds, mean, DASHES[label], color=COLOURS[label], label=replay.tasks[label])
            axes.fill_between(seconds, mean - error, mean + error, color=COLOURS[label], alpha=0.15)
        estimator = model.recipe.features[0].__struct_config__.tag
        axes.set(title=f"Component for {gauge.label}", ylabel=str(estimator).replace("_", " "))
    panels[0].legend()
    for unused in panels[len(model.gauges) :]:
        unused.set_axis_off()
    return figure


def scalp_maps(result: Result) -> Figure | None:
    """Power from 8 to 30 Hz in each task, against the recording as a whole. Expect a blue patch
    opposite the imagined hand, and one in the middle for the feet."""
    model, places = result.model, positions(result.model.channels)
    known = np.isfinite(places[:, 0])
    if known.sum() < 2 or not len(result.replay.labels):
        return None
    changes = _power_changes(result)[:, known]
    figure, panels = _figure(3.2, 1, len(model.tasks))
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 200)] * 2), axis=-1)
    weights = np.exp(-((grid[..., None, :] - places[known]) ** 2).sum(axis=-1) / 0.02)
    reach = np.nanmax(np.abs(changes), initial=0.5)
    for axes, task, change in zip(panels, model.tasks, changes, strict=True):
        # Far from every electrode the map fades to zero: nothing was measured there.
        field = weights @ change / (weights.sum(axis=-1) + 0.05)
        image = axes.imshow(
            field, "RdBu_r", vmin=-reach, vmax=reach, extent=(-1, 1, -1, 1), origin="lower"
        )
        image.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY)))
        axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color=GREY, lw=1)
        for name, (x, y) in zip(np.array(model.channels)[known], places[known], strict=True):
            axes.text(x, y, name, ha="center", va="center", size=5.5 if len(changes.T) > 10 else 8)
        axes.set(title=task, xlim=(-1.1, 1.1), ylim=(-1.05, 1.15))
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, shrink=0.7, label="dB")
    return figure


def _power_changes(result: Result) -> np.ndarray:
    """(tasks, channels) in dB: medians over trials, so that artifacts do not count."""
    from scipy.signal import spectrogram

    changes: dict[str | None, list[np.ndarray]] = {task: [] for task in result.model.tasks}
    for recording in result.recordings:
        signal, rate = recording.signal, recording.rate
        signal = signal - signal.mean(axis=0) if len(signal) > 4 else signal
        hertz, seconds, power = spectrogram(signal, rate, "hann", round(rate), round(rate) // 2)
        decibels = 10 * np.log10(power[:, (hertz >= BAND[0]) & (hertz <= BAND[1])].sum(axis=1))
        decibels -= np.nanmedian(decibels, axis=1, keepdims=True)
        for trial in recording.trials:
            if trial.label in changes:
                start, stop = np.divide(span_of(trial, recording), rate)
                changes[trial.label].append(decibels[:, (seconds > start) & (seconds < stop)])
    nothing = np.full((len(signal), 1), np.nan)
    return np.array([np.nanmedian(np.hstack([nothing, *c]), axis=1) for c in changes.values()])


def trade_off(result: Result) -> Figure | None:
    """What other thresholds would have given. Move along the curve with --false-per-minute in
    training, or --sensitivity in use."""
    scores = result.scores
    if scores.false_per_minute is None or scores.hits is None or result.model.version == 1:
        return None
    trade = curve(result.replay)
    figure, [axes] = _figure(3.2)
    false = trade.false_per_minute
    axes.plot(false, 100 * trade.hits, color=COLOURS[0], label="hits")
    axes.plot(false, 100 * trade.wrong, "--", color=COLOURS[1], label="wrong commands")
    axes.plot(scores.false_per_minute, 100 * scores.hits, "ko", clip_on=False, label="chosen")
    limit = max(min(false.max(), 6), 1.2 * scores.false_per_minute, 0.1)
    axes.set(xlabel="False commands a minute of rest", ylabel="% of trials")
    axes.set(xlim=(0, limit), ylim=(0, 112))
    axes.legend(loc="upper left", ncols=3)
    return figure


def timeline(result: Result) -> Figure | None:
    """Cues above, commands below, for up to the first 25 minutes. Grey: the signal check failed."""
    replay = result.replay
    if not len(replay.times):
        return None
    rows = min(TIMELINE_ROWS, int(replay.times[-1] // TIMELINE_ROW_SECONDS) + 1)
    figure, panels = _figure(0.8 + 0.75 * rows, rows)
    hatches: list[dict[str, Any]] = [
        {"facecolor": c, "hatch": h} for c, h in zip(COLOURS, ("", "////", "..", "xx"), strict=True)
    ]
    for row, axes in enumerate(panels):
        for label, look in enumerate(hatches[: len(replay.tasks)]):
            cues = [(start, end - start) for start, end in replay.cues[replay.labels == label]]
            axes.broken_barh(cues, (1.05, 0.9), edgecolor="white", lw=0, **look)
            held = _stretches(replay, replay.intents == label)
            axes.broken_barh(held, (0.05, 0.9), edgecolor="white", lw=0, **look)
        axes.broken_barh(_stretches(replay, ~replay.clean), (0.05, 0.9), color="0.8")
        axes.set_yticks([0.5, 1.5], ["command", "cue"])
        axes.set(xlim=np.array([row, row + 1]) * TIMELINE_ROW_SECONDS, ylim=(0, 2))
    panels[-1].set_xlabel("Seconds")
    keys = [
        Patch(label=t, edgecolor="white", **h) for t, h in zip(replay.tasks, hatches, strict=False)
    ]
    figure.legend(handles=keys, loc="outside upper right", ncols=4)
    return figure


def _stretches(replay: Replay, flags: np.ndarray) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(replay.times[first], (last - first) * replay.step) for first, last in edges]


SECTIONS = {
    "Accuracy against time from the cue": accuracy_over_time,
    "Fractal dimension over a trial": dimensions_over_time,
    "Scalp maps": scalp_maps,
    "Hits against false commands": trade_off,
    "Timeline": timeline,
}
