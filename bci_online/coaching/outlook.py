"""A model from a calibration that is still going on, and an early word on how that is going."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from bci_online.coaching.calibration import read_own
from bci_online.coaching.learning import only, task_hits
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.training.scores import Scores
from bci_online.training.train import train

AMPLE_HITS = 0.8
LEAST_GAIN = 0.03  # of hits, from one run to the next
LEAST_TRIALS = 10  # of each task, before any offer


class Fit(NamedTuple):
    model: ModelData
    scores: Scores  # cross-validated
    advice: str
    task_hits: dict[str, float]


class Word(NamedTuple):
    text: str
    finish: bool = False  # whether to offer that
    single: str | None = None  # the task to offer to go on with alone


@dataclass(frozen=True)
class Fitting:
    """Fits to the file that is being written, and so needs nothing from the loop that writes it."""

    earlier: Sequence[Path]
    recording: Path
    recipe: Recipe
    reading: Reading
    false_per_minute: float

    def __call__(self, tasks: Sequence[str]) -> Fit | None:
        """None while there is too little to fit to."""
        try:
            found = read_own([*self.earlier, self.recording], self.recipe, self.reading)
            recordings = only(tasks, [*found[:-1], _finished_trials(found[-1])])
            if not recordings:
                return None
            result = train(recordings, self.recipe, self.false_per_minute)
        except InputError:
            return None
        return Fit(result.model, result.scores, result.advice, task_hits(result))


def _finished_trials(recording: RecordingData) -> RecordingData:
    seconds, rate = recording.signal.shape[1] / recording.rate, recording.rate
    trials = [
        trial if trial.cue / rate + trial.seconds < seconds + 0.5 else replace(trial, label=None)
        for trial in recording.trials
    ]
    return replace(recording, trials=tuple(trials))


def early_word(fit: Fit, run_before: Fit | None) -> Word:
    scores, tasks = fit.scores, fit.model.tasks
    hits, enough = scores.hits or 0.0, scores.trials >= LEAST_TRIALS * len(tasks)
    so_far = f"Of {scores.trials} trials so far, {hits:.0%} would have given their command."
    if fit.advice == ("steer" if len(tasks) > 1 else "switch"):
        level = run_before and hits < (run_before.scores.hits or 0.0) + LEAST_GAIN
        if enough and (hits >= AMPLE_HITS or level):
            return Word(f"It is going well. {so_far} More are unlikely to help much.", finish=True)
        return Word(f"It is going well. {so_far} More are likely to help.")
    confused = (scores.accuracy or 0.0) <= (scores.chance_limit or 1.0) or fit.advice == "switch"
    if enough and len(tasks) > 1 and confused:
        best = max(fit.task_hits, key=fit.task_hits.__getitem__)
        return Word(
            f"The tasks cannot be told apart yet. {so_far} One task against rest is easier, "
            f"and works as a switch; {best} has done best.",
            single=best,
        )
    return Word(f"It is too early to tell. {so_far} Keep to the feel of the movement.")
