"""Pictures of comparisons: recipes over people, and bands for one person."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from bci_online.decoding.recipe import Recipe
from bci_online.eeg.recording import RecordingData
from bci_online.errors import InputError
from bci_online.storage import atomic_write
from bci_online.studies.cell import Cell
from bci_online.training.calibration import prepare
from bci_online.training.search import accuracies, candidates

MOST_NAMED = 10  # people in a legend: as many as there are colours


def save(figure: Figure, path: Path) -> None:
    # A name may use characters that the font lacks.
    with atomic_write(path) as file, warnings.catch_warnings(action="ignore"):
        figure.savefig(file, format="png", dpi=100)


def draw_comparison(cells: Sequence[Cell], path: Path) -> None:
    """A bar for each recipe's mean accuracy, and a line for each person."""
    recipes = list(dict.fromkeys(cell.recipe for cell in cells))
    people = list(dict.fromkeys(cell.person for cell in cells))
    percent = 100 * np.ma.masked_invalid(np.array([cell.accuracy for cell in cells], float))
    percent, rows = percent.reshape(len(people), len(recipes)), range(len(recipes))
    figure = Figure((8, 2 + 0.4 * len(recipes)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(rows, percent.mean(axis=0).filled(0), color="0.88")
    lines = axes.plot(percent.T, rows, "o-", linewidth=0.8, markersize=4)
    axes.set_yticks(rows, [name[-40:] for name in recipes], parse_math=False)
    axes.set(xlim=(0, 101), xlabel="Accuracy, %")
    axes.invert_yaxis()
    if len(people) <= MOST_NAMED:
        names = ["Mean", *(f" {name[-30:]}" for name in people)]
        for text in figure.legend([bars[0], *lines], names, loc="outside right upper").get_texts():
            text.set_parse_math(False)
    save(figure, path)


def band_map(recordings: Sequence[RecordingData], recipe: Recipe) -> np.ndarray:
    """Cross-validated accuracy (widths, lows), at the best of whatever else is searched."""
    if not (recipe.search and recipe.search.lows):
        raise InputError(
            "The recipe searches no grid of bands. Give it `search.lows` and `search.widths`, "
            "or use one that has them, such as salazar-2019-katz."
        )
    best: dict[tuple, float] = {}
    with threadpool_limits(1):
        calibration = prepare(recordings, recipe)
        options = candidates(recipe, calibration.rate)
        for option, accuracy in zip(options, accuracies(calibration, options), strict=True):
            best[option.filters.bands] = max(accuracy, best.get(option.filters.bands, 0))
    lows, widths = recipe.search.lows, recipe.search.widths
    return np.array([[best.get(((low, low + w),), np.nan) for low in lows] for w in widths])


def draw_band_map(axes: Axes, accuracy: np.ndarray, recipe: Recipe) -> None:
    """A cross marks the best band. Bands that the rate cannot hold stay blank."""
    assert recipe.search
    image = axes.imshow(100 * accuracy, origin="lower", aspect="auto")
    axes.plot(*np.unravel_index(np.nanargmax(accuracy), accuracy.shape)[::-1], "rx")
    for axis, values in (axes.xaxis, recipe.search.lows), (axes.yaxis, recipe.search.widths):
        ticks = range(0, len(values), 1 + len(values) // 12)
        axis.set_ticks(ticks, [f"{values[tick]:g}" for tick in ticks])
    axes.set(xlabel="Low cut-off, Hz", ylabel="Width, Hz")
    axes.figure.colorbar(image, label="Cross-validated accuracy, %")


def write_band_map(recordings: Sequence[RecordingData], recipe: Recipe, path: Path) -> None:
    figure = Figure((7, 3.5), layout="constrained")
    draw_band_map(figure.subplots(), band_map(recordings, recipe), recipe)
    save(figure, path)
