"""A model's rounds in plain words."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from bci_online.coaching.history import History, Round

LEAST_ROUNDS = 4
NOTICEABLE = 0.1  # of hits. One short round is off by more than this through luck alone.


def summary(history: History) -> dict[str, Any]:
    """For a display, or as JSON."""
    return {"rounds": [past.public for past in history.rounds], "trend": trend(history.rounds)}


def trend(rounds: Sequence[Round]) -> list[str]:
    """Whether the person is getting better at each task: the later half against the earlier."""
    scored = [past for past in rounds if past.task_hits]
    if not scored:
        return ["This model has no scored round yet. `bci-online practice` records one."]
    if len(scored) < LEAST_ROUNDS:
        return [f"Single rounds vary a lot, so a trend shows only from {LEAST_ROUNDS} rounds on."]
    halves = scored[: len(scored) // 2], scored[len(scored) // 2 :]
    sentences = []
    for task in scored[-1].task_hits:
        parts = [
            [past.task_hits[task] for past in half if task in past.task_hits] for half in halves
        ]
        if all(parts):
            before, after = map(fmean, parts)
            way = "getting better" if after > before else "getting worse"
            way = way if abs(after - before) >= NOTICEABLE else "about level"
            sentences.append(
                f"The task {task} is {way}: {before:.0%} hits in the earlier rounds, "
                f"and {after:.0%} in the later ones."
            )
    return sentences
