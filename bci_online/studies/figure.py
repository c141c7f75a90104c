"""A comparison's figure, at the width of a journal's page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_online.studies.plots import save
from bci_online.studies.summary import RANGES, CohortMean, Comparison, grid_of, paired_scores
from bci_online.studies.tables import INTERVAL

WIDTH = 180 / 25.4  # inches
DPI = 300
BLUE, ORANGE = "#0072b2", "#d55e00"  # told apart with any colour vision
LONGEST_NAME = 30
LETTERS_ACROSS = 100  # of names side by side, in all the panels of a row
STYLE: dict[str, Any] = {
    "font.size": 7,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 0.8,
    "text.parse_math": False,
    "svg.fonttype": "none",  # text stays text, which a publisher can edit
    "pdf.fonttype": 42,
}
SLANT: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
LABELS = {
    "accuracy": "Accuracy (%)",
    "hits": "Hits (%)",
    "false_per_minute": "False commands per minute of rest",
}


def write_figure(comparison: Comparison, paths: Sequence[Path]) -> None:
    with style.context(["default", STYLE]):  # whatever a notebook has set
        figure = draw(comparison)
        for path in paths:
            save(figure, path, DPI)


def draw(comparison: Comparison) -> Figure:
    """Accuracy, the leader's gain over each other recipe, and control where there is rest."""
    if not comparison.ranking:
        figure = Figure((WIDTH, 1))
        figure.text(0.5, 0.5, "Nobody was scored by every recipe.", ha="center")
        return figure
    scored = grid_of(comparison.cells)
    ranked = {recipe: scored[recipe] for recipe in comparison.paired}
    scores = {score: paired_scores(ranked, comparison.people, score) for score in LABELS}
    (leader, best), *others = scores["accuracy"].items()
    gains = {f"over {recipe}": np.subtract(best, own).tolist() for recipe, own in others}
    panels = dict.fromkeys(["accuracy", "gain"]) | scores | {"gain": gains}
    shown = {name: values for name, values in panels.items() if values}

    rows = 2 if len(ranked) > 3 and len(shown) > 2 else 1
    columns = -(-len(shown) // rows)
    figure = Figure((WIDTH if len(shown) > 1 else WIDTH / 2, 3 * rows), layout="constrained")
    is_crowded = max(map(len, ranked)) * len(ranked) * columns > LETTERS_ACROSS
    for number, (name, values) in enumerate(shown.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        axes.set_title(ascii_lowercase[number] * (len(shown) > 1), loc="left", weight="bold")
        _draw_scores(axes, values, RANGES.get(name, (-1, 1)), is_crowded)
        axes.set_ylabel(LABELS.get(name) or f"Lead of {_short(leader)}\n(percentage points)")
        if name == "gain":
            axes.axhline(0, color="black", linewidth=0.6, zorder=1)
        elif name == "accuracy":
            _draw_chance(axes, comparison)
        else:
            axes.set_ylim(0, 100 if name == "hits" else max(1, axes.get_ylim()[1]))
    (person, *lines), _ = figure.axes[0].get_legend_handles_labels()
    handles = [person, *reversed(lines)]  # the mean comes next, then its limit
    across = len(handles) if columns > 1 else 1
    figure.legend(handles=handles, loc="outside lower center", ncols=across, frameon=False)
    return figure


def _draw_scores(
    axes: Axes, values: Mapping[str, Sequence[float]], bounds: tuple[float, float], slanted: bool
) -> None:
    """A line for each person across the recipes, and beside their points the mean."""
    scale, places = 100 if bounds[1] == 1 else 1, np.arange(len(values))
    points = scale * np.array([*values.values()])  # (recipes, people)
    count = points.shape[1]
    # Few trials give many equal scores, which would hide each other.
    spread = 0.3 * (np.arange(count) - (count - 1) / 2) / count
    sides = np.where(places, 1, -1)  # the first mean stands clear of the lines
    across = (places - 0.08 * sides)[:, None] + spread
    axes.plot(across, points, color="0.75", linewidth=0.5)
    dots: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0, "clip_on": False}
    axes.plot(across.flat, points.flat, "o", color="0.4", label=f"Person (n = {count})", **dots)
    estimates = [CohortMean.of(own, *bounds) for own in values.values()]
    means = scale * np.array([each.mean for each in estimates])
    ends = scale * np.array([each.interval or (each.mean, each.mean) for each in estimates])
    bars, label = (abs(ends.T - means), f"Mean, {INTERVAL}") if count > 1 else (None, None)
    look: dict[str, Any] = {"color": BLUE, "markersize": 4, "linewidth": 1.2, "capsize": 2}
    axes.errorbar(places + 0.24 * sides, means, bars, fmt="D", label=label, clip_on=False, **look)
    axes.set_xticks(places, map(_short, values), **(SLANT if slanted else {}))
    axes.set_xlim(-0.5, len(values) - 0.5)


def _draw_chance(axes: Axes, comparison: Comparison) -> None:
    chance, limit = (100 * (x or 0) for x in (comparison.chance, comparison.chance_limit))
    axes.axhline(chance, color="black", linestyle="--", zorder=1, label=f"Chance ({chance:.1f}%)")
    label = f"Chance limit of the mean ({limit:.1f}%, p = 0.01)"
    axes.axhline(limit, color=ORANGE, linestyle=":", linewidth=1.1, zorder=1, label=label)
    axes.set_ylim(max(0, 10 * ((axes.dataLim.ymin - 1) // 10)), 100)


def _short(name: str) -> str:
    """Without what XML cannot hold. A path's start and end both tell it from another."""
    name, half = "".join(c if c.isprintable() else "?" for c in name), LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
