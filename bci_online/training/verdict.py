"""A result in plain words."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bci_online.eeg.classes import REST
from bci_online.training.advice import STEERS, Advice
from bci_online.training.train import Result
from bci_online.wording import command

SEEN = (
    "These scores mean nothing: the model was trained on this very signal. Evaluate it on another "
    "recording, or go by the cross-validated scores that `train` prints."
)
TECHNIQUE = (
    "Check the electrodes near C3 and C4, and that cues and labels belong to this recording. "
    "Imagine the feel of the movement, not its look."
)


def is_good(result: Result) -> bool:
    """Whether the result promises control, in one way or another."""
    return result.advice is not Advice.PRACTICE and not result.seen_in_training


class Whereabouts(NamedTuple):
    """What a verdict must know to give commands that run as they are printed."""

    model: Path
    has_source: bool  # whether this machine remembers one for it
    recording: Path | None = None  # to replay otherwise
    training: Sequence[object] = ()  # the arguments that trained it, without --out


def scheme_for(result: Result) -> str:
    return "scan" if result.advice is Advice.SWITCH else "step"


def verdict(result: Result, where: Whereabouts | None = None) -> list[str]:
    """The verdict, what it rests on, and what to do next."""
    scores = result.scores
    if result.seen_in_training:
        return [SEEN]
    if scores.accuracy is None or scores.chance_limit is None:
        if scores.trials:
            return ["There is no rest to hold the task against, so only commands were counted."]
        return ["There are no task trials, so only false commands were counted."]
    measured = f"{scores.accuracy:.0%} of {scores.trials} trials right"
    if len(result.model.tasks) == 1:
        measured = f"{scores.accuracy:.0%} right on {scores.trials} trials against rest"
    measured += " in cross-validation" if result.cross_validated else ""
    if scores.accuracy > scores.chance_limit:
        chance = (
            f"Better than chance: {measured}, where guessing reaches {scores.chance_limit:.0%}."
        )
    else:
        chance = (
            f"No better than chance: {measured}, and guessing reaches {scores.chance_limit:.0%}."
        )
    headline, *steps = _next_steps(result, where)
    return [headline, chance, *_commands(result), *steps]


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


def _next_steps(result: Result, where: Whereabouts | None) -> list[str]:
    scores, several, scheme = result.scores, len(result.model.tasks) > 1, scheme_for(result)
    use = f"Use it with the scheme {scheme}."
    if where and where.has_source:
        use = f"Use it with {command('run', where.model, '--scheme', scheme)}."
    elif where and where.recording:
        replay = command("run", where.model, "--scheme", scheme, "--source", where.recording)
        use = f"Try it with {replay}, and then with your headset as the source."
    if result.advice is Advice.STEER:
        return ["You can steer.", use]
    if result.advice is Advice.SWITCH and not several:
        return ["You have a working switch.", use]
    if result.advice is Advice.SWITCH:
        join = "Join them, by training with --switch."
        if where and where.training:
            out = where.model.with_stem(f"{where.model.stem}-switch")
            join = f"Join them with {command(*where.training, '--switch', '--out', out)}."
        return [
            "Use a switch: imagining shows against rest, but the tasks are too alike to steer.",
            join,
        ]
    hint = TECHNIQUE
    if (scores.accuracy or 0) > max(STEERS, scores.chance_limit or 1):
        remedy = "--false-per-minute" if result.cross_validated else "--sensitivity"
        hint = f"A higher {remedy} gives more commands, and more false ones."
    elif several:
        hint += " One task is often easier: calibrate with --protocol switch."
    practice = command("practice", where.model) if where and where.has_source else "practice"
    return [
        "Practise first: this model gives too few commands to rely on.",
        hint,
        f"Each round of {practice} adds trials, with feedback.",
    ]


def ranking_table(result: Result) -> list[list[str]]:
    """The header, and a row for each way to use the tasks, best first. Empty with only one way."""
    return []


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
    return [("Classes", ", ".join(result.model.classes)), *known]
