"""A result in plain words."""

from bci_online.eeg.classes import REST
from bci_online.training.train import Result

STEERS = 0.7  # the accuracy below which control is usually frustrating
ENOUGH_HITS = 0.4


def verdict(result: Result) -> list[str]:
    """The verdict, then advice."""
    scores, model = result.scores, result.model
    if scores.accuracy is None or scores.chance_limit is None:
        return ["There are no task trials, so only false commands were counted."]
    measured = f"{scores.accuracy:.0%} of {scores.trials} trials right"
    measured += " in cross-validation" if result.cross_validated else ""
    if scores.accuracy <= scores.chance_limit:
        return [
            f"No better than chance: {measured}, and guessing reaches {scores.chance_limit:.0%}.",
            "Do not steer with this model. Check the electrodes near C3 and C4, and that cues and "
            "labels belong to this recording. Imagine the feel of the movement, not its look, "
            "and record more trials.",
        ]
    sentences = [
        f"Better than chance: {measured}, where guessing reaches {scores.chance_limit:.0%}."
    ]
    if scores.accuracy < STEERS:
        sentences.append("Steering will be hard. More trials, or two tasks only, usually help.")
    if REST not in model.classes:
        sentences.append("The model has no rest class, so it cannot stay still at rest.")
    elif (scores.hits or 0) < ENOUGH_HITS:
        remedy = "--false-per-minute" if result.cross_validated else "--sensitivity"
        sentences.append(
            "Tasks are hard to tell from rest, so most will give no command. "
            f"A higher {remedy} gives more commands, and more false ones."
        )
    return sentences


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
