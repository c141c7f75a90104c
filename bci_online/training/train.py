"""From recordings to a model, and an honest estimate of how good it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest
from pathlib import Path

import msgspec
from threadpoolctl import threadpool_limits

from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.moabb_sets import expanded, is_name
from bci_online.recordings.read import read_recording
from bci_online.training.advice import Advice, advise
from bci_online.training.answers import measure, one_of_eight
from bci_online.training.calibration import Calibration, Take, only, prepare, with_use
from bci_online.training.closed_loop import Progress
from bci_online.training.fitting import fit
from bci_online.training.ranking import Candidate
from bci_online.training.replay import Replay
from bci_online.training.scheme_scores import SchemeScores
from bci_online.training.scores import Scores, score
from bci_online.training.search import choose, describe
from bci_online.training.spectra import warnings
from bci_online.training.tuning import tune, with_thresholds
from bci_online.training.validation import cross_validate


@dataclass(frozen=True)
class Result:
    """A model's decisions on recordings that it was not fitted to, and their scores."""

    model: ModelData
    recordings: Sequence[RecordingData]
    replay: Replay
    scores: Scores
    notes: tuple[str, ...]
    cross_validated: bool = False
    seen_in_training: bool | None = False  # None for a model too old to know
    offered: Sequence[RecordingData] = ()  # before tasks were left out or joined
    ranking: tuple[Candidate, ...] = ()  # the ways to use those tasks, the best first
    was_picked: bool = False  # as the best of those, which its scores allow for
    better: tuple[Candidate, Advice] | None = None  # one that works, where this does not
    scheme: SchemeScores | None = None  # in the closed loop, if that was asked for

    @property
    def shown(self) -> Sequence[RecordingData]:
        """The recordings with every task under its own name."""
        return self.offered or self.recordings

    @property
    def works(self) -> bool:
        """Whether this very model gives control."""
        return advise(self.replay, self.scores) is not Advice.PRACTICE

    @cached_property
    def warnings(self) -> list[str]:
        """Of the model's tasks that look like muscle or eye movement."""
        return warnings(self.shown, self.model.joined or self.model.tasks)

    @cached_property
    def one_of_eight(self) -> tuple[float | None, float | None]:
        """From a rehearsal of `choose`: the share of right picks, and the seconds for one."""
        return one_of_eight(self.model, self.replay)

    @property
    def advice(self) -> Advice:
        if self.better and self.better[1] is Advice.SWITCH:
            return Advice.SWITCH
        return advise(self.replay, self.scores)


def read_all(
    paths: Sequence[Path],
    reading: Reading,
    labels: Sequence[Path] = (),
    remembered: Reading | None = None,
    progress: Progress = lambda share: None,
) -> list[RecordingData]:
    """Recordings with the same channels in the same order: the model's, or else the first's."""
    if labels and len(labels) != len(paths):
        raise InputError(
            f"There are {len(paths)} recordings and {len(labels)} label files. "
            "Give --labels once for each recording, in the same order."
        )
    if labels and any(map(is_name, paths)):
        raise InputError("A public set comes with its labels. Leave out --labels.")
    recordings: list[RecordingData] = []
    for source, label_file in zip_longest(expanded(paths, progress), labels):
        recordings.append(read_recording(source, reading, label_file, remembered))
        first = recordings[0]
        remembered = remembered or msgspec.structs.replace(first.reading, channels=first.channels)
    return recordings


def with_span(reading: Reading, recipe: Recipe) -> Reading:
    """`reading`, with the recipe's span unless the user gave one."""
    return msgspec.structs.replace(reading, span=reading.span or recipe.span)


def fit_chosen(calibration: Calibration, recipe: Recipe, use: Take | None = None) -> ModelData:
    """`use` is fitted to as well, and has no say in the recipe's choices."""
    whole = replace(calibration, takes=(*calibration.takes, use)) if use else calibration
    return fit(whole, choose(calibration, recipe))


def train(
    recordings: Sequence[RecordingData],
    recipe: Recipe,
    false_per_minute: float = 1.0,
    progress: Progress = lambda share: None,
    switch: bool = False,
    tasks: Sequence[str] | None = None,
    use: RecordingData | None = None,
) -> Result:
    """Fit to `recordings`, or to their `tasks`. Scores and thresholds are cross-validated.

    `use` is fitted to as well. It is never scored, since a decoder gave it its labels.
    """
    with threadpool_limits(1):  # the matrices are small, and threads only get in each other's way
        calibration = prepare(only(tasks, recordings) if tasks else recordings, recipe, switch)
        calibration, take = with_use(calibration, use, recipe) if use else (calibration, None)
        fitted = partial(fit_chosen, recipe=recipe, use=take)
        replay = cross_validate(
            calibration, recipe.longest_window, fitted, lambda share: progress(0.8 * share)
        )
        model = fitted(calibration)
    thresholds = tune(replay, false_per_minute)
    replay = with_thresholds(replay, thresholds)
    scores = score(replay)
    usable = (scores.accuracy or 0) > (scores.chance_limit or 1)
    progress(1.0)
    model = replace(model, thresholds=thresholds, answers=measure(replay), usable=usable)
    return Result(
        model,
        [take.recording for take in calibration.takes],
        replay,
        scores,
        calibration.notes + describe(recipe, model.recipe),
        True,
    )
