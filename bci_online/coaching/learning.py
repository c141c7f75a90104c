"""Whether to learn from a round, and the model that comes of it. It knows no files."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bci_online.control.check import measure_levels
from bci_online.decoding.features import Katz
from bci_online.decoding.model import ModelData, Thresholds
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import RecordingData
from bci_online.errors import InputError
from bci_online.training.evaluate import evaluate
from bci_online.training.repeats import is_seen
from bci_online.training.scores import score
from bci_online.training.train import Progress, Result, train
from bci_online.training.tuning import tune, with_thresholds
from bci_online.wording import share

LEAST_CLEAN = 0.7  # of a round's decisions
NEWEST_SHARE = 1 / 3  # of the rest that sets the threshold, the least that is the newest round's
LEAST_REST_SECONDS = 25.0  # of a round that is to count so
LEVEL_RANGE = 5.0  # times louder or fainter than the model knows an electrode


def objection(scored: Result, usual_accuracy: float | None) -> str | None:
    """Why not to learn from the one recording that `scored` is of, if there is a reason."""
    model, (recording,), accuracy = scored.model, scored.recordings, scored.scores.accuracy or 0.0
    if scored.seen_in_training:
        return "It repeats signal that the model has learned from already."
    ratios = measure_levels(recording.signal, recording.rate)[0] / model.levels[0]
    odd = ~((ratios > 1 / LEVEL_RANGE) & (ratios < LEVEL_RANGE))
    if odd.any():
        names = ", ".join(np.array(model.channels)[odd])
        return (
            f"The signal at {names} was far from its usual level. Reseat it before the next round."
        )
    if (clean := scored.replay.clean.mean()) < LEAST_CLEAN:
        return f"Only {share(clean)} of its signal was clean. Check the electrodes, and keep still."
    guessing = 1 / max(2, len(model.tasks))
    expected = usual_accuracy or scored.scores.chance_limit or 1.0
    is_off = model.usable and accuracy < (guessing + expected) / 2  # else there is no better round
    if is_off and not _stands_alone(model, recording):
        return (
            f"With {share(accuracy)} of its trials right, it was nearer to guessing than to your "
            f"usual {share(expected)}. That happens on a tired day, or when the cap has slipped."
        )
    return None


def _stands_alone(model: ModelData, recording: RecordingData) -> bool:
    """Whether a round shows the tasks clearly, though in a way that the model does not know yet."""
    with suppress(InputError):  # too few trials to tell
        return _train(model, [recording], 1.0).model.usable
    return False


def retrain(
    model: ModelData,
    recordings: Sequence[RecordingData],
    false_per_minute: float,
    whole: bool = True,
    progress: Progress = lambda share: None,
    use: RecordingData | None = None,
) -> Result:
    """Train a new model with the recipe and tasks of `model`.

    Parameters
    ----------
    model
        The present model.
    recordings
        What to train on, the newest last.
    false_per_minute
        The false commands a minute of rest to allow.
    whole
        Whether `recordings` hold all that `model` learned from. If not, the new model must score
        no worse than `model`.
    progress
        Called with the share that is done, from 0 to 1.
    use
        Questions that picks have labelled, to fit to as well.

    Raises
    ------
    InputError
        With the reason, if the new model should not replace the present one.
    """
    result = _train(model, recordings, false_per_minute, progress, use)
    if lost := [name for name in model.channels if name not in result.model.channels]:
        raise InputError(f"A new model would have to do without {', '.join(lost)}.")
    if result.model.classes != model.classes:
        raise InputError(f"The recordings hold too little of {', '.join(model.classes)} so far.")
    if model.usable and not result.model.usable:
        raise InputError("A new model would be no better than chance.")
    thresholds = _thresholds(result, false_per_minute)
    new = replace(result.model, reading=model.reading, thresholds=thresholds)
    replay = with_thresholds(result.replay, thresholds)
    result = replace(result, model=new, replay=replay, scores=score(replay))
    if not whole:
        unseen = [r for r in recordings if model.seen is None or not is_seen(r, model.seen)]
        if _merit(result) < _merit(evaluate(model, unseen)):
            raise InputError("A model from the recordings at hand would not be as good yet.")
    return result


def _train(
    model: ModelData,
    recordings: Sequence[RecordingData],
    false_per_minute: float,
    progress: Progress = lambda share: None,
    use: RecordingData | None = None,
) -> Result:
    recipe, tasks = model.recipe, model.joined or model.tasks
    if model.version == 1 and recipe.alignment and isinstance(recipe.features[0], Katz):
        recipe = load_recipe()  # today's default in the place of release 1.0's
    return train(recordings, recipe, false_per_minute, progress, bool(model.joined), tasks, use)


def _thresholds(result: Result, false_per_minute: float) -> Thresholds:
    """Tune the thresholds with extra weight on the newest round, whose rest is most typical."""
    replay, earlier = result.replay, result.recordings[:-1]
    newest = replay.times > sum(each.signal.shape[1] / each.rate for each in earlier)
    new, old = (replay.free & newest).sum(), (replay.free & ~newest).sum()
    is_telling = new * replay.step >= LEAST_REST_SECONDS
    weight = NEWEST_SHARE / (1 - NEWEST_SHARE) * old / new if is_telling else 1
    return tune(replay, false_per_minute, np.where(newest, 1, 1 / max(weight, 1)))


def _merit(result: Result) -> float:
    return (result.scores.hits or 0) - (result.scores.wrong or 0)
