"""The map of one person's bands, and how a figure is saved."""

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
from bci_online.training.calibration import prepare
from bci_online.training.search import accuracies, candidates


def save(figure: Figure, path: Path, dpi: int = 100) -> None:
    """As SVG or PDF if `path` ends so, and else as PNG."""
    kind = {".svg": "svg", ".pdf": "pdf"}.get(path.suffix.lower(), "png")
    # A name may use characters that the font lacks.
    with atomic_write(path) as file, warnings.catch_warnings(action="ignore"):
        figure.savefig(file, format=kind, dpi=dpi)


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
