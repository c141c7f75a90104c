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
    found, chances, everything = [], [], np.ones(len(replay.labels))
    # For each way, each of its tasks (a single one twice), and each trial:
    hit, wrong, among = np.zeros((3, len(ways), 2, len(replay.labels)))
    for index, (chosen, joined) in enumerate(ways):
        part = replay.narrowed(chosen, joined)
        part = with_thresholds(part, tune(part, false_per_minute))
        among[index] = [replay.labels == tasks.index(task) for task in (chosen[0], chosen[-1])]
        own, scores = among[index].any(axis=0), control(part)
        for table, flags in zip((hit, wrong), outcomes(part), strict=False):
            table[index][:, own] = among[index][:, own] * flags
        hits, wrongs = (float(np.mean(t[index].sum(1) / among[index].sum(1))) for t in (hit, wrong))
        false = scores.false_per_minute or 0.0
        found.append(Candidate(chosen, joined, hits, wrongs, false, accuracy(part)))
        chances.append(luck(part, scores))
    is_pair = np.array([[[not each.is_switch]] for each in found])
    doubt = np.array([[[DOUBT / 2 if each.joined else DOUBT]] for each in found])

    def merits(weights: np.ndarray) -> np.ndarray:
        """(ways, draws): the bits that an attempt earns, with these `weights` (trials, draws)."""
        hits = hit @ weights + doubt * ENOUGH / (1 + is_pair)
        wrongs = wrong @ weights + doubt * ENOUGH / 2 * is_pair
        # A wrong command costs a second one to undo it.
        earned = (hits - 2 * wrongs) / (among @ weights + doubt) - np.array(chances)[:, None, None]
        # Both tasks must work, however few trials one of them has.
        return np.sqrt(earned.clip(1e-3).prod(axis=1)) * np.log2(2 + is_pair[:, 0])

    order = np.argsort(-merits(everything[:, None])[:, 0], kind="stable")
    # Pick on trials drawn at random, and see how each pick does on the trials that were not drawn.
    drawn = np.random.default_rng(0).multinomial(
        len(everything), everything / everything.sum(), DRAWS
    )
    picks, spared = merits(drawn.T).argmax(axis=0), (drawn == 0)[:, None]
    to_expect = float((hit[picks] * spared).sum() / max(1, (among[picks] * spared).sum()))
    best = found[order[0]].hits
    return Ranking(tuple(found[i] for i in order), max(0.0, 1 - to_expect / best) if best else 0.0)
