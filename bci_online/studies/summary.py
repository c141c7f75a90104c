"""What a comparison's cells add up to: means, statistical tests, tables and files."""

import csv
import io
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Self

import msgspec
import numpy as np
from scipy import stats

from bci_online.storage import atomic_write
from bci_online.studies.cell import Cell

Table = list[list[str]]  # the header, then the rows


class Mean(msgspec.Struct):
    recipe: str
    people: int
    accuracy: float
    kappa: float | None
    ms_per_decision: float


class Paired(msgspec.Struct):
    """Wilcoxon's two-sided signed-rank test, over the people who have both scores."""

    first: str
    second: str
    people: int
    difference: float  # in mean accuracy: first less second
    p: float
    p_holm: float = 1.0  # corrected for the number of pairs


class Ranked(msgspec.Struct):
    """The Kruskal-Wallis test among recipes: over one person's draws, or else over people."""

    person: str | None
    statistic: float
    p: float


class Comparison(msgspec.Struct):
    cells: list[Cell]
    means: list[Mean]
    wilcoxon: list[Paired]
    kruskal_wallis: list[Ranked]

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Self:
        by_recipe: dict[str, dict[str, Cell]] = {cell.recipe: {} for cell in cells}
        draws: dict[str | None, list[Sequence[float]]] = {}
        for cell in cells:
            if not cell.error:
                by_recipe[cell.recipe][cell.person] = cell
                draws.setdefault(cell.person, []).append(cell.draws)
        accuracies = {
            recipe: {person: cell.accuracy or 0.0 for person, cell in own.items()}
            for recipe, own in by_recipe.items()
            if own
        }
        samples = {None: [list(own.values()) for own in accuracies.values()]} | draws
        return cls(
            cells=list(cells),
            means=[_mean(recipe, list(by_recipe[recipe].values())) for recipe in accuracies],
            wilcoxon=_wilcoxon(accuracies),
            kruskal_wallis=[
                _kruskal(person, groups)
                for person, groups in samples.items()
                if len(groups) > 1 and min(map(len, groups)) > 1
            ],
        )

    def tables(self) -> list[Table]:
        """Accuracy by person, the recipes' means, and such tests as could be made."""
        rows: dict[str, list[str]] = {}
        for cell in self.cells:
            scores = "failed" if cell.error else f"{cell.accuracy:.1%} ({_kappa(cell.kappa)})"
            rows.setdefault(cell.person, [cell.person]).append(scores)
        tables = [
            [["Accuracy (kappa)", *dict.fromkeys(c.recipe for c in self.cells)], *rows.values()],
            [["Mean", "People", "Accuracy", "Kappa", "ms a decision"]],
            [["Wilcoxon", "People", "Difference", "p", "p (Holm)"]],
            [["Kruskal-Wallis", "H", "p"]],
        ]
        for m in self.means:
            figures = f"{m.accuracy:.1%}", _kappa(m.kappa), f"{m.ms_per_decision:.2f}"
            tables[1].append([m.recipe, str(m.people), *figures])
        for w in self.wilcoxon:
            figures = f"{w.difference:+.1%}", f"{w.p:.2g}", f"{w.p_holm:.2g}"
            tables[2].append([f"{w.first} against {w.second}", str(w.people), *figures])
        for k in self.kruskal_wallis:
            over = "over people" if k.person is None else f"over the draws of {k.person}"
            tables[3].append([over, f"{k.statistic:.2f}", f"{k.p:.2g}"])
        return [table for table in tables if len(table) > 1]

    def write(self, folder: Path) -> None:
        """comparison.json, comparison.csv and comparison.png."""
        from bci_online.studies.plots import draw_comparison

        with atomic_write(folder / "comparison.json") as file:
            file.write(msgspec.json.format(msgspec.json.encode(self)))
        columns = "person", "recipe", "trials", "accuracy", "kappa", "ms_per_decision", "error"
        text = io.StringIO()
        rows = [[_inert(getattr(cell, name)) for name in columns] for cell in self.cells]
        csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([columns, *rows])
        with atomic_write(folder / "comparison.csv") as file:
            file.write(text.getvalue().encode())
        draw_comparison(self.cells, folder / "comparison.png")


def _kappa(kappa: float | None) -> str:
    return "none" if kappa is None else f"{kappa:.2f}"


def _inert(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def _mean(recipe: str, cells: list[Cell]) -> Mean:
    kappas = [cell.kappa for cell in cells if cell.kappa is not None]
    return Mean(
        recipe=recipe,
        people=len(cells),
        accuracy=float(np.mean([cell.accuracy or 0 for cell in cells])),
        kappa=float(np.mean(kappas)) if kappas else None,
        ms_per_decision=float(np.median([cell.ms_per_decision or 0 for cell in cells])),
    )


def _wilcoxon(accuracies: dict[str, dict[str, float]]) -> list[Paired]:
    pairs = []
    for (first, a), (second, b) in combinations(accuracies.items(), 2):
        # Rounded, so that equal differences tie.
        differences = np.round([a[person] - b[person] for person in a if person in b], 12)
        if len(differences) > 1:
            p = float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
            pairs.append(Paired(first, second, len(differences), float(differences.mean()), p))
    corrected = 0.0
    for rank, pair in enumerate(sorted(pairs, key=lambda pair: pair.p)):
        pair.p_holm = corrected = min(1.0, max(corrected, (len(pairs) - rank) * pair.p))
    return pairs


def _kruskal(person: str | None, groups: Sequence[Sequence[float]]) -> Ranked:
    if len({value for group in groups for value in group}) == 1:
        return Ranked(person, 0.0, 1.0)
    return Ranked(person, *map(float, stats.kruskal(*groups)))
