"""A result in plain words."""

import math
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from bci_online.control.settings import recommended_scheme
from bci_online.eeg.classes import BRAIN_TEASERS, ELECTRODES, EYES, REAL, REST
from bci_online.training.advice import STEERS, Advice
from bci_online.training.scheme_verdict import of_scheme, scheme_figures, scheme_works
from bci_online.training.train import Result
from bci_online.wording import command, duration, share

SHOWN_WAYS = 8
LETTERS_A_PICK = 2.0  # are written in the time of one of eight, as docs/results.md shows
SEEN = (
    "These scores mean nothing: the model was trained on this very signal. Evaluate it on another "
    "recording, or go by the cross-validated scores that `train` prints."
)
RANKING_NOTE = (
    "These are quick estimates, from one model of all the tasks. The figures above are those of "
    "the model that is kept, less any luck in its being chosen, so the two differ."
)
HEADSET = (
    "Closed eyes and a real movement show in almost everyone, so the fault is likely the "
    "headset's. Check that each electrode touches the skin, lies where it is said to, and that "
    "the reference and the ground are on."
)
RECOMMENDATIONS = {
    "train": "Train on that with {}.",
    "run": "Use it with {}.",
    "practice": "Each round of {} adds trials, with feedback.",
    "devices": "To go on with a headset, find its --source with {}.",
}


def is_good(result: Result) -> bool:
    """Whether the result shows that its model gives control."""
    works = scheme_works(result.scheme) if result.scheme else result.works
    return works and not result.seen_in_training


class Whereabouts(NamedTuple):
    """What a verdict must know to give commands that run as they are printed."""

    model: Path
    has_source: bool  # whether this machine remembers one for it
    recording: Path | None = None  # to replay otherwise
    training: Sequence[object] = ()  # its arguments, without --out and the choice of tasks
    trust: Sequence[str] | None = None  # what its own estimator may run

    @property
    def opening(self) -> list[str]:
        """The arguments that open the model."""
        return [str(self.model), *(["--trust", ",".join(self.trust)] if self.trust else [])]


def scheme_for(result: Result) -> str:
    return recommended_scheme(len(result.model.tasks))


def verdict(result: Result, where: Whereabouts | None = None) -> list[str]:
    """The verdict, what it rests on, and what to do next."""
    scores = result.scores
    if result.seen_in_training:
        return [SEEN]
    if result.scheme:
        headline, *said, step = of_scheme(result.scheme)
        return [headline, *said, *result.warnings, *filter(None, [step or _run(result, where)])]
    if scores.accuracy is None or scores.chance_limit is None:
        if scores.trials:
            return ["There is no rest to hold the task against, so only commands were counted."]
        return ["There are no task trials, so only false commands were counted."]
    measured = f"{scores.accuracy:.0%} of {scores.trials} trials right"
    if len(result.model.tasks) == 1:
        measured = f"{scores.accuracy:.0%} right on {scores.trials} trials against rest"
    measured += " in cross-validation" if result.cross_validated else ""
    measured += ", allowing for the choice of the best" if result.was_picked else ""
    limit = f"{scores.chance_limit:.0%}"
    if scores.accuracy > scores.chance_limit:
        chance = f"Better than chance: {measured}, where guessing reaches {limit}."
    else:
        chance = f"No better than chance: {measured}, and guessing reaches {limit}."
    headline, *steps = _next_steps(result, where)
    return [headline, chance, *_commands(result), *_choosing(result), *result.warnings, *steps]


def _commands(result: Result) -> list[str]:
    scores = result.scores
    if REST not in result.model.classes:
        return ["The model has no rest class, so it cannot stay still at rest."]
    if scores.hits is None or scores.false_per_minute is None:
        return []
    return [
        f"{scores.hits:.0%} of attempts gave their command, with "
        f"{scores.false_per_minute:.1f} false ones for each minute of rest."
    ]


def _choosing(result: Result) -> list[str]:
    right, seconds = result.one_of_eight if result.cross_validated and result.works else (0, 0)
    if not seconds:
        return []
    time = duration(5 * math.ceil(seconds / 5))
    return [
        f"Picking one of eight should take about {time}; in a rehearsal with these trials, "
        f"{share(right)} of the wanted picks were made, and right. "
        f"Writing should go at about {LETTERS_A_PICK * 60 / seconds:.1f} letters a minute."
    ]


def _run(result: Result, where: Whereabouts | None) -> str:
    """The recommendation of the very scheme that was evaluated."""
    if not (result.scheme and where and scheme_works(result.scheme)):
        return ""
    return _recommendation(["run", *where.opening, *result.scheme.settings.as_typed()])


def next_command(result: Result, where: Whereabouts | None) -> list[str]:
    """The arguments of the command that the verdict recommends, if there is one."""
    words: Sequence[object] = ()
    if not where or result.seen_in_training:
        return []
    if result.better and where.training:
        way = result.better[0]
        stem = f"{where.model.stem}-{'switch' if way.is_switch else 'pair'}"
        names = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
        out = next(path for path in map(where.model.with_stem, names) if not path.exists())
        switch = ["--switch"] if way.joined else []
        words = [*where.training, "--tasks", ",".join(way.tasks), *switch, "--out", out]
    elif result.works and (where.has_source or where.recording):
        words = ["run", *where.opening, "--scheme", scheme_for(result)]
        words = words if where.has_source else [*words, "--source", where.recording]
    elif not result.works and REST in result.model.classes and where.has_source:
        words = ["practice", *where.opening]
    elif not result.better:
        words = ["devices"]
    return [*map(str, words)]


def _recommendation(words: list[str]) -> str:
    """The sentence that recommends the command with these arguments, if there are any."""
    if not words:
        return ""
    if words[0] == "run" and "--source" in words:
        return f"Try it with {command(*words)}, and then with your headset as the source."
    return RECOMMENDATIONS[words[0]].format(command(*words))


def _next_steps(result: Result, where: Whereabouts | None) -> list[str]:
    step, scores = _recommendation(next_command(result, where)), result.scores
    if result.works:
        headline = (
            "You can steer." if result.advice is Advice.STEER else "You have a working switch."
        )
        best = [f"Of these tasks, {result.ranking[0].name} does best."] if result.was_picked else []
        return [headline, *best, *_caveats(result), step or f"Use the scheme {scheme_for(result)}."]
    if result.better:
        way = result.better[0]
        headline = f"Use a switch: {way.name} shows against rest, though this model does not work."
        if not way.is_switch:
            headline = f"Use two tasks: {way.name} can steer, though all of them together cannot."
        return [headline, step or f"Train with those tasks{', joined' if way.joined else ''}."]
    headline, hint = (
        "Practise first: this model gives too few commands to rely on.",
        _technique(result),
    )
    if REST not in result.model.classes:
        headline, hint = "This model cannot steer.", "Record rest between the trials."
    elif result.was_picked:
        headline = "None of these tasks gives control yet."
    elif (scores.accuracy or 0) > max(STEERS, scores.chance_limit or 1):
        remedy = "--false-per-minute" if result.cross_validated else "--sensitivity"
        hint = f"A higher {remedy} gives more commands, and more false ones."
    else:
        hint += " Another task may suit you better: calibrate with --protocol screening."
    tasks = " and ".join(result.model.joined or result.model.tasks)
    cued = [f"Practice will cue {tasks}."] if REST in result.model.classes else []
    return [headline, hint, *cued, step or "More trials may help."]


def _technique(result: Result) -> str:
    """What to check, for the tasks that the model has."""
    tried = {trial.label or "" for each in result.shown for trial in each.trials}
    if EYES in tried and any(task.startswith(REAL) for task in tried):
        return HEADSET
    tasks = result.model.joined or result.model.tasks
    places = dict.fromkeys(ELECTRODES.get(task.removeprefix(REAL), "") for task in tasks)
    said = [f"Check the electrodes near {' and '.join(places)}."] if all(places) else []
    if not {"left", "right", "hands", "feet", "tongue"}.isdisjoint(tasks):
        said.append("Imagine the feel of the movement, not its look.")
    if not set(BRAIN_TEASERS).isdisjoint(tasks):
        said.append("Work hard at it from the cue to its end, and let go in between.")
    if not any(each.is_ours for each in result.recordings):
        said.append("Check that cues and labels belong to this recording.")
    return " ".join(said)


def _caveats(result: Result) -> list[str]:
    tasks = result.model.joined or result.model.tasks
    said = [
        f"{task} is a real or attempted movement, and no imagery."
        for task in tasks
        if task.startswith(REAL)
    ]
    return [*said, "Closing the eyes is no imagined movement."] if EYES in tasks else said


def ranking_table(result: Result) -> list[list[str]]:
    """The header, and a row for each way to use the tasks, best first. Empty with only one way."""
    rows = [
        [
            f"{way.name}, as one switch" if way.joined else way.name,
            *map(share, (way.hits, way.wrong)),
            f"{way.false_per_minute:.1f}",
            share(way.accuracy),
        ]
        for way in result.ranking[:SHOWN_WAYS]
    ]
    return [["Tasks", "Hits", "Wrong", "False a minute", "Accuracy"], *rows] if rows else []


def figures(result: Result) -> list[tuple[str, str]]:
    """The scores that could be measured, with their names."""
    scores = result.scores
    rows = [
        ("Accuracy", scores.accuracy, "{:.1%}"),
        ("Chance limit", scores.chance_limit, "{:.1%}"),
        ("Kappa", scores.kappa, "{:.2f}"),
        ("Hits", scores.hits, "{:.0%} of trials"),
        ("Wrong commands", scores.wrong, "{:.0%} of trials"),
        ("False commands", scores.false_per_minute, "{:.1f} a minute of rest"),
        ("Moving at rest", scores.rest_moving, "{:.1%} of the time"),
        ("Time to command", scores.seconds_to_command, "{:.1f} s"),
        ("Time to release", scores.seconds_to_release, "{:.1f} s"),
    ]
    known = [(name, form.format(value)) for name, value, form in rows if value is not None]
    looped = scheme_figures(result.scheme) if result.scheme else []
    return [("Classes", ", ".join(result.model.classes)), *known, *looped]
