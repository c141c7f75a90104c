"""The report's figures. Each function's docstring is its caption; None leaves it out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from bci_online.decoding.decoder import as_dimensions
from bci_online.eeg.electrodes import positions
from bci_online.eeg.recording import BAND
from bci_online.training.replay import Replay
from bci_online.training.spectra import Contrast, contrasts
from bci_online.training.train import Result
from bci_online.training.tuning import curve

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # told apart with any colour vision
DASHES = ("-", "--", "-.", ":")
GREY = "#6b7280"
CHANGES = LinearSegmentedColormap.from_list("changes", [COLOURS[0], "white", "#d7301f"])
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
    """Power from 8 to 30 Hz in each task, against rest or, with none, the other tasks. Expect a
    blue patch opposite the imagined hand, and one in the middle for the feet."""
    channels, tasks = result.shown[0].channels, contrasts(result.shown)
    places, changes = positions(channels), np.array([task.change(*BAND)[0] for task in tasks])
    known = np.isfinite(places[:, 0]) & np.isfinite(changes).all(axis=0)
    if not tasks or known.sum() < 2:
        return None
    changes, rows = changes[:, known], (len(tasks) + 3) // 4
    figure, panels = _figure(3.2 + 2 * (rows - 1), rows, min(len(tasks), 4))
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 200)] * 2), axis=-1)
    weights = np.exp(-((grid[..., None, :] - places[known]) ** 2).sum(axis=-1) / 0.02)
    reach = np.nanmax(np.abs(changes), initial=0.5)
    for axes, task, change in zip(panels, tasks, changes, strict=False):
        # Far from every electrode the map fades to zero: nothing was measured there.
        field = weights @ change / (weights.sum(axis=-1) + 0.05)
        image = axes.imshow(
            field, "RdBu_r", vmin=-reach, vmax=reach, extent=(-1, 1, -1, 1), origin="lower"
        )
        image.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY)))
        axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color=GREY, lw=1)
        for name, (x, y) in zip(np.array(channels)[known], places[known], strict=True):
            axes.text(x, y, name, ha="center", va="center", size=5.5 if len(changes.T) > 10 else 8)
        axes.set(title=task.task, xlim=(-1.1, 1.1), ylim=(-1.05, 1.15))
    for axes in panels:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels, shrink=0.7, label="dB")
    return figure


def task_against_rest(contrast: Contrast) -> Figure:
    """Left: the spectrum at the clearest electrode. Where the two lines part, the task shows.
    Right: every electrode at every frequency. Blue is weaker in the task, and red stronger. Lone
    specks are luck. Imagining a movement usually gives a blue patch between 8 and 30 Hz."""
    names, best = contrast.channels, contrast.clearest
    hertz = np.arange(1, contrast.usual.shape[1] + 1)
    # Single frequencies are too noisy to read.
    change, errors = np.stack([contrast.change(max(f - 1, 1), f + 1) for f in hertz], axis=-1)
    figure = Figure(figsize=(7.5, max(2.6, 0.9 + 0.15 * len(names))), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    usual = contrast.usual[best]
    during = usual + [contrast.change(f, f)[0][best] for f in hertz]
    left.plot(hertz, usual, "--", color=GREY, label=contrast.against)
    left.plot(hertz, during, color="black", label="this task")
    for side, colour in ((during < usual, COLOURS[0]), (during > usual, COLOURS[1])):
        left.fill_between(hertz, usual, during, side, True, color=colour, alpha=0.35, lw=0)
    left.set(title=f"At {names[best]:.20}", xlabel="Frequency, Hz", ylabel="Power, dB")
    left.legend()

    across, forward = positions(names).T
    order = np.lexsort((-forward, np.sign(across.round(2))))  # left, middle, right; front first
    shown = (change * np.interp(np.abs(errors), (1.5, 3.5), (0, 1)))[order]  # luck fades
    reach = np.nanmax(np.abs(shown), initial=3)
    extent = 0.5, len(hertz) + 0.5, len(names) - 0.5, -0.5
    image = right.imshow(shown, CHANGES, vmin=-reach, vmax=reach, aspect="auto", extent=extent)
    right.set_yticks(range(len(names)), [f"{names[channel]:.12}" for channel in order], size=9)
    for label, channel in zip(right.get_yticklabels(), order, strict=True):
        if channel in contrast.telling:
            label.set_fontweight("bold")
    right.set(title="At every electrode", xlabel="Frequency, Hz")
    figure.colorbar(image, label="weaker ← dB → stronger")
    return figure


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
