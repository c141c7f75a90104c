"""Weighs every way to use a recording's tasks, from one model's out-of-fold decisions on all."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bci_online.training.advice import ENOUGH, luck
from bci_online.training.replay import Replay
from bci_online.training.scores import accuracy, control, outcomes
from bci_online.training.tuning import tune, with_thresholds

PER_SECOND = 8  # decisions, which are enough to rank by
DOUBT = 6  # trials of each answer that count as just `ENOUGH`, at random, before any is seen
DRAWS = 200


@dataclass(frozen=True)
class Candidate:
    """One task as a switch, two as a pair, or two `joined` into one switch."""

    tasks: tuple[str, ...]
    joined: bool
    hits: float
    wrong: float
    false_per_minute: float
    accuracy: float

    @property
    def is_switch(self) -> bool:
        return self.joined or len(self.tasks) == 1

    @property
    def name(self) -> str:
        return (" or " if self.joined else " against ").join(self.tasks)


@dataclass(frozen=True)
class Ranking:
    candidates: tuple[Candidate, ...] = ()  # the best first
    optimism: float = 0.0  # the share of the winner's hits that it owes to having been picked


def rank(replay: Replay, false_per_minute: float) -> Ranking:
    """`replay` has several tasks, and rest."""
    replay, tasks = replay.thinned(PER_SECOND), replay.tasks
    ways = [(some, False) for size in (1, 2) for some in combinations(tasks, size)]
    ways += [(pair, True) for pair in combinations(tasks, 2)]
    found, chances = [], []
    hit, wrong, among = np.zeros((3, len(ways), len(replay.labels)))
    for index, (chosen, joined) in enumerate(ways):
        part = replay.narrowed(chosen, joined)
        part = with_thresholds(part, tune(part, false_per_minute))
        scores, own = control(part), np.isin(replay.labels, [*map(tasks.index, chosen)])
        hit[index, own], wrong[index, own], among[index, own] = *outcomes(part)[:2], 1
        figures = scores.hits or 0.0, scores.wrong or 0.0, scores.false_per_minute or 0.0
        found.append(Candidate(chosen, joined, *figures, accuracy(part)))
        chances.append(luck(part, scores))
    answers = np.array([1 if each.is_switch else 2 for each in found])

    def merits(weights: np.ndarray) -> np.ndarray:
        """(..., ways): bits that an attempt earns, where a wrong command costs two right ones."""
        hits = weights @ hit.T + DOUBT * ENOUGH
        wrongs = weights @ wrong.T + DOUBT * ENOUGH * (answers - 1)
        trials = weights @ among.T + DOUBT * answers
        return ((hits - 2 * wrongs) / trials - chances) * np.log2(1 + answers)

    order = np.argsort(-merits(np.ones(len(replay.labels))), kind="stable")
    # Pick on trials drawn at random, and see how each pick does on the trials that were not drawn.
    even = np.full(len(replay.labels), 1 / len(replay.labels))
    drawn = np.random.default_rng(0).multinomial(len(even), even, DRAWS)
    picks, spared = merits(drawn).argmax(axis=1), drawn == 0
    to_expect = (hit[picks] * spared).sum() / max(1, (among[picks] * spared).sum())
    best = found[order[0]].hits
    return Ranking(tuple(found[i] for i in order), max(0.0, 1 - to_expect / best) if best else 0.0)
