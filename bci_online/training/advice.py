"""What a person should do next with a model, going by the commands that they can expect."""

import math
from enum import StrEnum

import numpy as np

from bci_online.training.replay import GRACE_SECONDS, Replay
from bci_online.training.scores import Control, Scores, control
from bci_online.training.tuning import tune, with_thresholds

STEERS = 0.7  # the accuracy below which control is usually frustrating
ENOUGH = 0.3  # the share of attempts that must give their command, beyond luck and wrong ones


class Advice(StrEnum):
    STEER = "steer"
    SWITCH = "switch"
    PRACTICE = "practice"


def advise(replay: Replay, scores: Scores) -> Advice:
    tasks, has_rest = len(replay.tasks), replay.probabilities.shape[1] > len(replay.tasks)
    told_apart = (scores.accuracy or 0) > (scores.chance_limit or 1)
    if tasks == 1:
        works = told_apart and _earned(replay, scores) >= ENOUGH
        return Advice.SWITCH if works else Advice.PRACTICE
    commands = told_apart and (not has_rest or _earned(replay, scores) >= ENOUGH)
    if commands and (scores.accuracy or 0) >= STEERS:
        return Advice.STEER
    if has_rest and scores.trials:
        joined = replay.as_switch()
        joined = with_thresholds(joined, tune(joined, max(1.0, scores.false_per_minute or 0)))
        if _earned(joined, control(joined)) >= ENOUGH:
            return Advice.SWITCH
    return Advice.PRACTICE


def _earned(replay: Replay, found: Control) -> float:
    """The hits, less wrong commands; with one task, less the hits that false commands bring."""
    if len(replay.tasks) > 1:
        return (found.hits or 0) - (found.wrong or 0)
    minutes = (float(np.diff(replay.cues).mean()) + GRACE_SECONDS) / 60
    return (found.hits or 0) + math.expm1(-(found.false_per_minute or 0) * minutes)
