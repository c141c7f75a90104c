"""A scheme's scores in the closed loop, with their intervals. docs/reference.md defines each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.control.commands import STOP
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.recording import RecordingData
from bci_online.selection.board import load_menu
from bci_online.selection.menu import is_pointing
from bci_online.training.closed_loop import PICKS, Driver, Progress, Try, driver_of, picks
from bci_online.training.errands import Rider, click, steers, targets, write_for
from bci_online.training.splicing import rest_steps

T = TypeVar("T")

CLICKS, COURSES, IDLE_SECONDS, WRITING_SECONDS = 12, 3, 1800.0, 3600.0
IDLE_PARTS = 30  # for the progress
TAIL = 0.05  # beyond each end of an interval


class Estimate(NamedTuple):
    """A score, and the ends of its 90% interval."""

    value: float
    low: float
    high: float


Scores = dict[str, Estimate | None]  # by their keys. None where nothing could be measured.


@dataclass(frozen=True)
class SchemeScores:
    settings: Settings  # what was asked
    scores: Scores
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


def median_of(values: Sequence[float]) -> Estimate | None:
    """With the interval that their order gives. Fewer than five values give their range."""
    from scipy.special import bdtr

    if not values:
        return None
    ordered, count = sorted(values), len(values)
    left_out = max(0, int((bdtr(np.arange(count), count, 0.5) <= TAIL).sum()) - 1)
    return Estimate(float(np.median(values)), ordered[left_out], ordered[-1 - left_out])


def ratio_of(amounts: Sequence[float], times: Sequence[float]) -> Estimate | None:
    """Of their sums, with the bootstrap's interval."""
    if not times:
        return None
    drawn = np.random.default_rng(0).integers(len(times), size=(1000, len(times)))
    ratios = np.take(amounts, drawn).sum(axis=1) / np.take(times, drawn).sum(axis=1)
    return Estimate(sum(amounts) / sum(times), *np.quantile(ratios, [TAIL, 1 - TAIL]).tolist())


def of_tries(tries: Sequence[Try]) -> Scores:
    made = [each for each in tries if each.given != STOP]
    seconds = [each.seconds for each in tries]
    return {
        "right_picks": share_of(sum(each.is_right for each in made), len(made)),
        "given_up": share_of(len(tries) - len(made), len(tries)),
        "seconds_a_pick": median_of(seconds) if made else None,
    }


def clicking(
    driver: Driver, count: int, reading: float = 0.0, progress: Progress = lambda share: None
) -> Scores:
    """Of clicks on buttons anywhere on the screen. See `errands.click`."""
    found = of_tries(_each(partial(click, driver, reading=reading), targets(count), progress))
    return {"seconds_a_click": found["seconds_a_pick"], "right_clicks": found["right_picks"]}


def of_sentences(tries: Sequence[Try]) -> Scores:
    letters = [len(each.wanted) * each.is_right for each in tries]
    exact, said = sum(map(bool, letters)), sum(each.given != STOP for each in tries)
    return {
        "letters_a_minute": ratio_of(letters, [each.seconds / 60 for each in tries]),
        "exact_sentences": share_of(exact, len(tries)),
        "right_sentences": share_of(exact, said),
    }


def riding(
    rider: Rider, tasks: Sequence[str], count: int, progress: Progress = lambda share: None
) -> Scores:
    """Of `count` courses, and of twice as many moves that the rider tries to end."""
    minutes = _each(rider.course, range(count), _part(progress, 0, 0.8))
    ending = [*islice(cycle(tasks), 2 * count)]
    tried = _each(rider.stopping, ending, _part(progress, 0.8, 1))
    made = [each for each in tried if each]
    return {
        "minutes_a_course": median_of(minutes),
        "metres_to_stop": median_of([metres for metres, _ in made]),
        "moves_ended": share_of(sum(was_ended for _, was_ended in made), len(made)),
    }


def idling(
    driver: Driver | Rider, seconds: float, progress: Progress = lambda share: None
) -> Scores:
    """Of wanting nothing."""
    before = driver.metres if isinstance(driver, Rider) else 0.0
    count = sum(_each(driver.idle, [seconds / IDLE_PARTS] * IDLE_PARTS, progress))
    picks = rate_of(count, hours := seconds / 3600)
    if not isinstance(driver, Rider):
        return {"unwanted_per_hour": picks}
    # Any further pick might be the longest move, and any fewer might have been those that moved.
    metres = (driver.metres - before) / hours
    low = max(0.0, metres - (picks.value - picks.low) * driver.longest)
    moved = Estimate(metres, low, metres + (picks.high - picks.value) * driver.longest)
    return {"unwanted_per_hour": picks, "unwanted_metres_per_hour": moved}


def _each(work: Callable[[Any], T], items: Sequence[Any], progress: Progress) -> list[T]:
    found = []
    for item in items:
        found.append(work(item))
        progress(len(found) / len(items))
    return found


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda share: progress(start + (end - start) * share)


def try_scheme(
    model: ModelData,
    recordings: Sequence[RecordingData],
    settings: Settings,
    progress: Progress = lambda share: None,
    sentences: Sequence[str] = (),
) -> SchemeScores:
    """Want picks, and clicks, courses or `sentences`, if trials can answer. Then want nothing."""
    labels = [trial.label for recording in recordings for trial in recording.trials]
    trials = sum(label in model.classes for label in labels) if {*labels} & {*model.tasks} else 0
    idle = sum(rest_steps(each).shape[1] / each.rate for each in recordings)
    page = load_menu(settings.menu).options if settings.menu else ()
    moves, answers = {each.name: each for each in page}, bool(trials)
    first, second, last = (_part(progress, start / 3, (start + 1) / 3) for start in range(3))
    with threadpool_limits(1):
        driver = driver_of(model, recordings, settings)
        rider = Rider(driver, moves) if steers(moves) else None
        writes = driver.scheme.text is not None  # its options are no picks
        scores = of_tries(picks(driver, PICKS if answers and not writes else 0, first))
        if sentences and answers:
            during = _part(progress, 0, 2 / 3)
            scores |= of_sentences(write_for(driver, sentences, WRITING_SECONDS, progress=during))
        if is_pointing(page):
            scores |= clicking(driver, CLICKS if answers else 0, progress=second)
        if rider:
            scores |= riding(rider, model.tasks, COURSES if answers else 0, second)
        scores |= idling(rider or driver, max(IDLE_SECONDS, 0 if answers else idle), last)
    return SchemeScores(settings, scores, trials, idle / 60)
