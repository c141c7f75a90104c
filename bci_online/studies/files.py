"""The files that a comparison leaves."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec

from bci_online.storage import atomic_write
from bci_online.studies.summary import RANGES, CohortMean, Comparison

CELLS, RANKING = "comparison.csv", "comparison-ranking.csv"
COLUMNS = (
    *("person", "recipe", "trials", "accuracy", "kappa", "ms_per_decision", "error"),
    *("chance", "chance_limit", "hits", "wrong", "false_per_minute"),
)


def write(comparison: Comparison, folder: Path) -> None:
    """All of them each time, so that none is left from an earlier study."""
    from bci_online.studies.figure import write_figure

    with atomic_write(folder / "comparison.json") as file:
        file.write(msgspec.json.format(msgspec.json.encode(comparison)))
    cells = ([getattr(cell, name) for name in COLUMNS] for cell in comparison.cells)
    _write_csv(folder / CELLS, COLUMNS, cells)
    places = (
        [place.rank, place.recipe, score, found.people, found.mean, *(found.interval or ("", ""))]
        for place in comparison.ranking
        for score in RANGES
        if isinstance(found := getattr(place, score), CohortMean)
    )
    header = "rank", "recipe", "score", "people", "mean", "low", "high"
    _write_csv(folder / RANKING, header, places)
    write_figure(comparison, [folder / f"comparison.{kind}" for kind in ("png", "svg", "pdf")])


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([header, *(map(_inert, row) for row in rows)])
    with atomic_write(path) as file:
        file.write(text.getvalue().encode())


def _inert(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
