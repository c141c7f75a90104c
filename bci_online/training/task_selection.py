"""Training that knows of other ways to use the tasks: it ranks them, and may take the best."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from msgspec import structs
from threadpoolctl import threadpool_limits

from bci_online.decoding.recipe import Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData
from bci_online.errors import InputError
from bci_online.training.advice import Advice
from bci_online.training.calibration import MAX_TASKS, MIN_TRIALS, count_tasks, only, prepare
from bci_online.training.fitting import fit
from bci_online.training.ranking import Candidate, Ranking, rank
from bci_online.training.scores import CHANCE_RISK, score
from bci_online.training.train import Progress, Result, train
from bci_online.training.validation import cross_validate

BEST = "best"
MAX_RANKED = 8  # tasks
HOPEFUL = 0.2  # of hits less wrong in the ranking, below which a way is not worth training


def rank_tasks(
    recordings: Sequence[RecordingData], recipe: Recipe, false_per_minute: float
) -> Ranking:
    """Empty unless there are several tasks, and rest."""
    counts = count_tasks(recordings)
    if len(tasks := [task for task in counts if counts[task] >= MIN_TRIALS]) < 2:
        return Ranking()
    recipe = structs.replace(recipe, search=None)
    if recipe.csp and len(tasks) > MAX_TASKS:  # the pairs would be too many
        recipe = structs.replace(
            recipe, csp=structs.replace(recipe.csp, per_pair=0, against_rest=4)
        )
    with threadpool_limits(1):
        calibration = prepare(only(tasks, recordings), recipe, most=MAX_RANKED)
        if REST not in calibration.classes:
            return Ranking()
        replay = cross_validate(calibration, recipe.window, partial(fit, recipe=recipe))
    return rank(replay, false_per_minute)


def train_ranked(
    recordings: Sequence[RecordingData],
    recipe: Recipe,
    false_per_minute: float = 1.0,
    progress: Progress = lambda share: None,
    switch: bool = False,
    tasks: Sequence[str] | None = None,
) -> Result:
    """Like `train`, where `tasks` may be `BEST`. A model that cannot steer may know a `better`."""
    counts = count_tasks(recordings)
    wants_best = tasks == (BEST,) and BEST not in counts
    if unknown := [task for task in tasks or () if task not in counts and not wants_best]:
        raise InputError(
            f"There is no trial of {', '.join(unknown)}. "
            f"--tasks takes {', '.join(counts)} or {BEST}; --events says which events are cues."
        )
    if wants_best and switch:
        raise InputError("--tasks best decides for itself whether to join. Leave out --switch.")

    def trained(way: Candidate, told: Progress = lambda share: None) -> Result:
        return train(recordings, recipe, false_per_minute, told, way.joined, way.tasks)

    if wants_best and (ranking := rank_tasks(recordings, recipe, false_per_minute)).candidates:
        result = _allowing(trained(ranking.candidates[0], progress), ranking)
    elif wants_best and len(counts) > 2:
        raise InputError(
            f"Tasks are ranked against rest, with {MIN_TRIALS} trials of each, and the recordings "
            "have too little of one or the other. Name the tasks with --tasks."
        )
    else:
        chosen = None if wants_best else tasks
        result = train(recordings, recipe, false_per_minute, progress, switch, chosen)
        ranking = Ranking()
        if len(result.model.joined) > 1:
            ranking = rank_tasks(only(result.model.joined, recordings), recipe, false_per_minute)
        elif len(result.model.tasks) > 1 and REST in result.model.classes:
            ranking = rank(result.replay, false_per_minute)
        result = replace(result, better=_better(result, ranking, trained))
    used = result.model.joined or result.model.tasks
    left_out = _left_out(counts, used, ranking if wants_best else Ranking())
    notes = (*result.notes, *left_out)
    return replace(result, ranking=ranking.candidates, offered=recordings, notes=notes)


def _left_out(counts: Mapping[str, int], used: Sequence[str], chosen_by: Ranking) -> list[str]:
    """Notes on the tasks that the model lacks. One that only lost in the ranking needs none."""
    if ranked := {task for each in chosen_by.candidates for task in each.tasks}:
        return [f"{task} has too few trials to rank." for task in counts if task not in ranked]
    unused = [task for task in counts if task not in used]
    return [f"The {counts[task]} trials of {task} are left out." for task in unused]


def _allowing(result: Result, ranking: Ranking) -> Result:
    """The winner's scores, less what the best of so many noisy scores gains by luck."""
    scores = score(result.replay, CHANCE_RISK / len(ranking.candidates))
    kept = 1 - ranking.optimism
    accuracy = 0.5 + kept * ((scores.accuracy or 0.0) - 0.5)
    scores = replace(
        scores,
        hits=kept * (scores.hits or 0.0),
        accuracy=min(accuracy, scores.accuracy or 0.0),
        kappa=scores.kappa and min(scores.kappa, kept * scores.kappa),
    )
    model = replace(result.model, usable=(scores.accuracy or 0) > (scores.chance_limit or 1))
    return replace(result, model=model, scores=scores, was_picked=True)


def _better(
    result: Result, ranking: Ranking, trained: Callable[[Candidate], Result]
) -> tuple[Candidate, Advice] | None:
    """The best pair or switch, if its own model, trained in full, gets a better verdict."""
    if result.works:
        return None
    model = result.model
    others = [
        c
        for c in ranking.candidates
        if (set(c.tasks), c.joined) != (set(model.joined or model.tasks), bool(model.joined))
    ]
    best_switch = next((each for each in others if each.is_switch), None)
    for way in dict.fromkeys(filter(None, [*others[:1], best_switch])):
        with suppress(InputError):
            if way.hits - way.wrong >= HOPEFUL and (other := trained(way)).works:
                return way, other.advice
    return None
