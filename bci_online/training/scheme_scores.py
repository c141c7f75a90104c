"""A scheme's scores in the closed loop, with their intervals. docs/reference.md defines each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.control.commands import STOP
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.recording import RecordingData
from bci_online.training.closed_loop import PATIENCE, PICKS, Progress, Try, driver_of, picks
from bci_online.training.splicing import rest_steps

IDLE_SECONDS = 1800.0
IDLE_PARTS = 30  # for the progress
TAIL = 0.05  # beyond each end of an interval


class Estimate(NamedTuple):
    """A score, and the ends of its 90% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class SchemeScores:
    settings: Settings  # what was asked
    scores: dict[str, Estimate | None]  # by their keys. None where nothing could be measured.
    trials: int  # from which the answers were spliced
    idle_minutes: float  # of signal, which is played over and over

    @property
    def public(self) -> dict[str, Any]:
        """As `evaluate --json` prints them."""
        values = {key: each and each.value for key, each in self.scores.items()}
        intervals = {key: each and each[1:] for key, each in self.scores.items()}
        rests_on = {"trials": self.trials, "idle_minutes": self.idle_minutes}
        return values | {"intervals": intervals, "rests_on": rests_on}


def share_of(count: int, total: int) -> Estimate | None:
    """With Clopper and Pearson's interval."""
    from scipy.special import betaincinv

    if not total:
        return None
    low = betaincinv(count, total - count + 1, TAIL) if count else 0.0
    high = betaincinv(count + 1, total - count, 1 - TAIL) if count < total else 1.0
    return Estimate(count / total, float(low), float(high))


def rate_of(count: int, hours: float) -> Estimate:
    """Of events an hour, with Garwood's interval."""
    from scipy.special import gammaincinv

    low = gammaincinv(count, TAIL) if count else 0.0
    return Estimate(
        count / hours, float(low) / hours, float(gammaincinv(count + 1, 1 - TAIL)) / hours
    )


def median_of(values: Sequence[float]) -> Estimate:
    """With the interval that their order gives. Fewer than five values give their range."""
    from scipy.special import bdtr

    ordered, count = sorted(values), len(values)
    left_out = max(0, int((bdtr(np.arange(count), count, 0.5) <= TAIL).sum()) - 1)
    return Estimate(float(np.median(values)), ordered[left_out], ordered[-1 - left_out])


def of_tries(tries: Sequence[Try]) -> dict[str, Estimate | None]:
    made = [each for each in tries if each.given != STOP]
    seconds = [min(each.seconds, PATIENCE) for each in tries]
    return {
        "right_picks": share_of(sum(each.is_right for each in made), len(made)),
        "given_up": share_of(len(tries) - len(made), len(tries)),
        "seconds_a_pick": median_of(seconds) if made else None,
    }


def try_scheme(
    model: ModelData,
    recordings: Sequence[RecordingData],
    settings: Settings,
    progress: Progress = lambda share: None,
) -> SchemeScores:
    """Want some picks, if the recordings have trials to answer with, and then want nothing."""
    labels = [trial.label for recording in recordings for trial in recording.trials]
    trials = sum(label in model.classes for label in labels) if {*labels} & {*model.tasks} else 0
    idle = sum(rest_steps(each).shape[1] / each.rate for each in recordings)
    seconds, picking, unwanted = max(IDLE_SECONDS, 0 if trials else idle), 0.5 if trials else 0, 0
    with threadpool_limits(1):
        driver = driver_of(model, recordings, settings)
        tries = picks(driver, PICKS if trials else 0, lambda share: progress(picking * share))
        for part in range(1, IDLE_PARTS + 1):
            unwanted += driver.idle(seconds / IDLE_PARTS)
            progress(picking + (1 - picking) * part / IDLE_PARTS)
    scores = of_tries(tries) | {"unwanted_per_hour": rate_of(unwanted, seconds / 3600)}
    return SchemeScores(settings, scores, trials, idle / 60)
