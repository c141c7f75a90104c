"""What a comparison's cells add up to. docs/recipes.md defines each figure."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Self

import msgspec
import numpy as np
from scipy import stats

from bci_online.studies.cell import Cell
from bci_online.training.scores import CHANCE_RISK

Grid = Mapping[str, Mapping[str, Cell]]  # by recipe, then by person

CONFIDENCE = 0.95
DIGITS = 12  # to which scores are rounded, so that equal ones tie
RANGES = {
    "accuracy": (0, 1),
    "kappa": (-1, 1),
    "hits": (0, 1),
    "wrong": (0, 1),
    "false_per_minute": (0, math.inf),
}


class CohortMean(msgspec.Struct):
    """A mean over people, with Student's confidence interval if they are several."""

    mean: float
    interval: tuple[float, float] | None
    people: int

    @classmethod
    def of(cls, values: Sequence[float], lowest: float, highest: float) -> Self:
        mean, count = round(float(np.mean(values)), DIGITS), len(values)
        if count < 2:
            return cls(mean, None, count)
        margin = stats.t.isf((1 - CONFIDENCE) / 2, count - 1) * np.std(values, ddof=1) / count**0.5
        low, high = np.clip([mean - margin, mean + margin], lowest, highest).tolist()
        return cls(mean, (low, high), count)


class Standing(msgspec.Struct):
    """A recipe in the ranking. Those that tie share a rank."""

    rank: int
    recipe: str
    accuracy: CohortMean
    kappa: CohortMean | None = None
    hits: CohortMean | None = None
    wrong: CohortMean | None = None
    false_per_minute: CohortMean | None = None


class Mean(msgspec.Struct):
    """Over whichever people the recipe scored, so not to be held against another's."""

    recipe: str
    people: int
    accuracy: float
    kappa: float | None
    ms_per_decision: float


class Difference(msgspec.Struct):
    """With Wilcoxon's two-sided signed-rank test, over the people who have both scores."""

    first: str
    second: str
    people: int
    difference: float  # in mean accuracy: first less second
    interval: tuple[float, float] | None
    p: float
    p_holm: float = 1.0  # corrected for the number of pairs


class Kruskal(msgspec.Struct):
    """The Kruskal-Wallis test among recipes: over one person's draws, or else over people."""

    person: str | None
    statistic: float
    p: float


class Comparison(msgspec.Struct):
    # Over the people whom every recipe scored, and best first:
    paired: dict[str, float]
    ranking: list[Standing]
    differences: list[Difference]
    chance: float | None
    chance_limit: float | None  # of a mean
    people: list[str]
    left_out: dict[str, dict[str, str]]  # for each other person, why each recipe failed
    # Over all that was scored, in the order given:
    cells: list[Cell]
    means: list[Mean]
    wilcoxon: list[Difference]
    kruskal_wallis: list[Kruskal]

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Self:
        """A recipe that scored nobody is set aside, or it would leave nobody to rank on."""
        scored = grid_of(cells)
        everyone = dict.fromkeys(cell.person for cell in cells)
        people = [p for p in everyone if scored and all(p in own for own in scored.values())]
        ranking = _ranking(scored, people)
        shared = {each.recipe: {p: scored[each.recipe][p] for p in people} for each in ranking}
        chances = [_chance([*own.values()]) for own in shared.values()]
        chance, limit = max(chances, default=(None, None))
        return cls(
            paired={place.recipe: place.accuracy.mean for place in ranking},
            ranking=ranking,
            differences=_differences(shared),
            chance=chance,
            chance_limit=limit,
            people=people,
            left_out={
                person: {c.recipe: c.error for c in cells if c.person == person and c.error}
                for person in everyone
                if person not in people
            },
            cells=list(cells),
            means=[_mean(recipe, [*own.values()]) for recipe, own in scored.items()],
            wilcoxon=_differences(scored),
            kruskal_wallis=_kruskal_wallis(scored, [*everyone]),
        )


def grid_of(cells: Sequence[Cell]) -> Grid:
    """Those that were scored."""
    recipes = dict.fromkeys(cell.recipe for cell in cells)
    grid = {r: {c.person: c for c in cells if c.recipe == r and not c.error} for r in recipes}
    return {recipe: own for recipe, own in grid.items() if own}


def paired_scores(grid: Grid, people: Sequence[str], score: str) -> dict[str, list[float]]:
    """For each recipe that has this score, its values for the same ones of `people`."""
    known = {
        recipe: {p: value for p in people if (value := getattr(own[p], score)) is not None}
        for recipe, own in grid.items()
    }
    shared = [p for p in people if all(p in own for own in known.values() if own)]
    return {recipe: [own[p] for p in shared] for recipe, own in known.items() if own and shared}


def _ranking(grid: Grid, people: list[str]) -> list[Standing]:
    estimates: dict[str, dict[str, CohortMean]] = {}
    for score, bounds in RANGES.items():
        for recipe, values in paired_scores(grid, people, score).items():
            estimates.setdefault(recipe, {})[score] = CohortMean.of(values, *bounds)
    ranks = stats.rankdata([-own["accuracy"].mean for own in estimates.values()], "min")
    places = [Standing(int(n), r, **estimates[r]) for n, r in zip(ranks, estimates, strict=True)]
    return sorted(places, key=lambda place: place.rank)


def _chance(cells: list[Cell]) -> tuple[float, float]:
    """The mean accuracy of guessing, and that which it exceeds only with `CHANCE_RISK`."""
    chance = float(np.mean([cell.chance or 0 for cell in cells]))
    # People weigh the same, so their mean is as certain as so many answers of one person.
    answers = round(len(cells) ** 2 / sum(1 / cell.answers for cell in cells if cell.answers))
    return chance, float(stats.binom.isf(CHANCE_RISK, answers, chance) / answers)


def _mean(recipe: str, cells: list[Cell]) -> Mean:
    kappas = [cell.kappa for cell in cells if cell.kappa is not None]
    return Mean(
        recipe=recipe,
        people=len(cells),
        accuracy=float(np.mean([cell.accuracy or 0 for cell in cells])),
        kappa=float(np.mean(kappas)) if kappas else None,
        ms_per_decision=float(np.median([cell.ms_per_decision or 0 for cell in cells])),
    )


def _differences(grid: Grid) -> list[Difference]:
    pairs = []
    for (first, a), (second, b) in combinations(grid.items(), 2):
        gains = [round((a[p].accuracy or 0) - (b[p].accuracy or 0), DIGITS) for p in a if p in b]
        if len(gains) > 1:
            p = float(stats.wilcoxon(gains).pvalue) if any(gains) else 1.0
            gain = CohortMean.of(gains, -1, 1)
            pairs.append(Difference(first, second, gain.people, gain.mean, gain.interval, p))
    corrected = 0.0
    for rank, pair in enumerate(sorted(pairs, key=lambda pair: pair.p)):
        pair.p_holm = corrected = min(1.0, max(corrected, (len(pairs) - rank) * pair.p))
    return pairs


def _kruskal_wallis(grid: Grid, people: list[str]) -> list[Kruskal]:
    """As Salazar-Varas and Vazquez (2019) have it. It ignores that the scores are paired."""
    samples: dict[str | None, list[Sequence[float]]] = {
        None: [[cell.accuracy or 0 for cell in own.values()] for own in grid.values()]
    }
    samples |= {p: [own[p].draws for own in grid.values() if p in own] for p in people}
    return [
        Kruskal(person, *map(float, stats.kruskal(*groups)))
        if np.ptp(np.concatenate(groups))
        else Kruskal(person, 0.0, 1.0)
        for person, groups in samples.items()
        if len(groups) > 1 and min(map(len, groups)) > 1
    ]
