"""A comparison in words and tables."""

from collections.abc import Iterator
from statistics import mode

from bci_online.studies.cell import Cell
from bci_online.studies.summary import CONFIDENCE, CohortMean, Comparison, grid_of

Table = list[list[str]]  # the header, then the rows

INTERVAL = f"{CONFIDENCE:.0%} CI"
SIGNIFICANT = 0.05
NONE = "–"


def tables(comparison: Comparison, width: int = 80) -> list[Table]:
    """The people, the ranking, control and the differences, in parts that fit in `width`."""
    times = {mean.recipe: f"{mean.ms_per_decision:.2f}" for mean in comparison.means}
    ranking = [["Rank", "People", f"Accuracy, % [{INTERVAL}]", "Kappa", "ms a decision"]]
    control = [[f"Control [{INTERVAL}]", "Hits, %", "Wrong, %", "False a minute"]]
    differences = [["Difference in accuracy", f"Points [{INTERVAL}]", "Wilcoxon p", "Holm"]]
    for place in comparison.ranking:
        name, accuracy, kappa = place.recipe, place.accuracy, place.kappa
        figures = _estimate(accuracy), _kappa(kappa.mean if kappa else None), times[name]
        ranking.append([f"{place.rank} {name}", str(accuracy.people), *figures])
        if place.hits:
            shares = (_estimate(share, 100, ".0f") for share in (place.hits, place.wrong))
            control.append([name, *shares, _estimate(place.false_per_minute, 1)])
    for pair in comparison.differences:
        gain = _estimate(CohortMean(pair.difference, pair.interval, pair.people), 100, "+z.1f")
        name = f"{pair.first} less {pair.second}"
        differences.append([name, gain, f"{pair.p:.2g}", f"{pair.p_holm:.2g}"])
    whole = _people(comparison), ranking, control, differences
    return [part for table in whole if len(table) > 1 for part in _parts(table, width)]


def sentences(comparison: Comparison) -> Iterator[str]:
    """Who leads and how surely, what chance would give, and what was left out."""
    scored, count = grid_of(comparison.cells), len(comparison.people)
    leaders = [place.recipe for place in comparison.ranking if place.rank == 1]
    are_clear = [
        pair.p_holm < SIGNIFICANT and min(pair.interval or [0]) > 0
        for pair in comparison.differences
        if pair.first in leaders
    ]
    if not count:
        yield "Nobody was scored by every recipe, so there is no ranking. Compare fewer recipes."
    elif len(leaders) > 1:
        yield f"{' and '.join(leaders)} tie for first."
    elif are_clear:
        yield f"{leaders[0]} leads{' clearly' if all(are_clear) else ', but that may be luck'}."
    if count == 1:
        yield "One person gives no confidence interval, and no test."
    if count:
        yield (
            f"Chance is {comparison.chance:.1%}. "
            f"Guessing gives a mean above {comparison.chance_limit:.1%} one time in a hundred."
        )
    for recipe in dict.fromkeys(c.recipe for c in comparison.cells if c.recipe not in scored):
        usual = mode(cell.error for cell in comparison.cells if cell.recipe == recipe)
        yield f"{recipe} is left out, as it failed on everyone: {usual}"
    for person, errors in comparison.left_out.items():
        causes = {recipe: error for recipe, error in errors.items() if recipe in scored}
        for cause in dict.fromkeys(causes.values()):
            failed = [recipe for recipe in causes if causes[recipe] == cause]
            which = "every recipe" if len(failed) == len(scored) > 1 else " and ".join(failed)
            yield f"{person} is left out, as {which} failed: {cause}"


def _people(comparison: Comparison) -> Table:
    cells = {(cell.person, cell.recipe): cell for cell in comparison.cells}
    recipes = dict.fromkeys([*comparison.paired, *(recipe for _, recipe in cells)])
    table = [["Accuracy, % (kappa)", "Trials", "Chance limit", *recipes]]
    for person in dict.fromkeys(person for person, _ in cells):
        own = [cells[person, recipe] for recipe in recipes]
        strictest = max(own, key=lambda cell: cell.chance_limit or 0)
        limit = f"{100 * strictest.chance_limit:.1f}" if strictest.chance_limit else NONE
        table.append([person, str(strictest.trials or NONE), limit, *map(_cell, own)])
    return table


def _cell(cell: Cell) -> str:
    return (
        "failed" if cell.accuracy is None else f"{100 * cell.accuracy:.1f} ({_kappa(cell.kappa)})"
    )


def _kappa(kappa: float | None) -> str:
    return NONE if kappa is None else f"{kappa:z.2f}"


def _estimate(estimate: CohortMean | None, scale: float = 100, form: str = ".1f") -> str:
    if estimate is None:
        return NONE
    mean, *ends = (format(scale * x, form) for x in (estimate.mean, *(estimate.interval or ())))
    return f"{mean} [{', '.join(ends)}]" if ends else mean


def _parts(table: Table, width: int) -> list[Table]:
    """Each with the first column, and as many of the others as fit, two spaces apart."""
    first, *columns = zip(*table, strict=True)
    parts = [[first]]
    for column in columns:
        needed = sum(2 + max(map(len, each)) for each in (*parts[-1], column)) - 2
        if needed > width and len(parts[-1]) > 1:
            parts.append([first])
        parts[-1].append(column)
    return [[list(row) for row in zip(*part, strict=True)] for part in parts]
