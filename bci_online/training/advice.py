"""What a person should do next with a model, going by the commands that they can expect."""

import math
from enum import StrEnum

import numpy as np

from bci_online.training.replay import GRACE_SECONDS, Replay
from bci_online.training.scores import Control, Scores

STEERS = 0.7  # the accuracy below which control is usually frustrating
ENOUGH = 0.3  # the share of attempts that must give their command, beyond luck and wrong ones


class Advice(StrEnum):
    STEER = "steer"
    SWITCH = "switch"
    PRACTICE = "practice"


def advise(replay: Replay, scores: Scores) -> Advice:
    """How the model itself can be used."""
    has_rest = replay.probabilities.shape[1] > len(replay.tasks)
    if not has_rest or (scores.accuracy or 0) <= (scores.chance_limit or 1):
        return Advice.PRACTICE
    if len(replay.tasks) == 1:
        return (
            Advice.SWITCH
            if (scores.hits or 0) - luck(replay, scores) >= ENOUGH
            else Advice.PRACTICE
        )
    steers = (scores.hits or 0) - (scores.wrong or 0) >= ENOUGH and (scores.accuracy or 0) >= STEERS
    return Advice.STEER if steers else Advice.PRACTICE


def luck(replay: Replay, found: Control) -> float:
    """The share of trials in which a false command would come anyway."""
    minutes = (float(np.diff(replay.cues).mean()) + GRACE_SECONDS) / 60
    return -math.expm1(-(found.false_per_minute or 0) * minutes)
