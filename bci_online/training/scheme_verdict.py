"""A scheme's scores in plain words."""

from bci_online.control.settings import BOUNDED
from bci_online.training.errands import BUTTON, CLICK_PATIENCE, COURSE_PATIENCE
from bci_online.training.scheme_scores import Estimate, SchemeScores
from bci_online.wording import duration

RIGHT_ENOUGH, GIVEN_UP_TOO_OFTEN = 0.8, 0.2  # shares of the picks
SLOW_SECONDS = 90.0
PRACTISE = "Practise, or look for a better task with `bci-online calibrate --protocol screening`."
FIGURES = {  # each score's name, its format and its unit
    "right_picks": ("Right picks", ".0%", " of those made"),
    "given_up": ("Picks given up", ".0%", ""),
    "seconds_a_pick": ("Time for a pick", ".0f", " s"),
    "unwanted_per_hour": ("Unwanted picks", ".1f", " an hour"),
    "seconds_a_click": ("Time for a click", ".0f", " s"),
    "right_clicks": ("Clicks on their target", ".0%", ""),
    "letters_a_minute": ("Writing", ".1f", " letters a minute"),
    "exact_sentences": ("Exact sentences", ".0%", " of those tried"),
    "right_sentences": ("Right sentences", ".0%", " of those said"),
    "minutes_a_course": ("A course of 20 m", ".1f", " minutes"),
    "metres_to_stop": ("Rolls on, when its rider tries to end a move", ".2f", " m"),
    "moves_ended": ("Such moves that ended early", ".0%", ""),
    "unwanted_metres_per_hour": ("Moved unasked", ".1f", " m an hour"),
    "latches_per_hour": ("Needs a carer to resume", ".1f", " times an hour"),
}


def scheme_works(found: SchemeScores) -> bool:
    """Whether most of the wanted picks are made, and are right."""
    if exact := found.scores.get("exact_sentences"):
        return exact.value >= RIGHT_ENOUGH
    right, given_up = found.scores["right_picks"], found.scores["given_up"]
    if not (right and given_up) or _abandoned(found):
        return False
    return right.value >= RIGHT_ENOUGH and given_up.value <= GIVEN_UP_TOO_OFTEN


def of_scheme(found: SchemeScores) -> list[str]:
    """The verdict, what it rests on, and last what to try, which may be nothing."""
    settings, unwanted = found.settings, found.scores["unwanted_per_hour"]
    right, given_up, seconds = (found.scores[key] for key in list(FIGURES)[:3])
    asked = f"--menu {settings.menu}" if settings.menu else f"--scheme {settings.scheme}"
    assert unwanted
    at_rest = f"Wanting nothing gave {_worded('unwanted_per_hour', unwanted)}."
    if is_bounded := settings.scheme in BOUNDED:
        at_rest += f" At most {settings.bound(settings.sensitivity):.2g} is to be expected."
    idle = f"{found.idle_minutes:.1f} minutes of idleness"
    letters, exact = map(found.scores.get, ("letters_a_minute", "exact_sentences"))
    if not (given_up or exact):
        only = f"There are no task trials, so only the unwanted picks of {asked} were counted."
        return [only, at_rest, f"That rests on {idle}, played for at least half an hour.", ""]
    rests_on = (
        f"All this rests on {found.trials} trials and {idle}, played over and over. The 90% "
        "intervals allow for the luck of one run, and not for another day's signal."
    )
    if letters and exact:
        said = f"{exact.value:.0%} of the sentences were said exactly"
        said += f", at {letters.value:.1f} letters a minute."
        if scheme_works(found):
            return ["You can use the writer.", said, at_rest, rests_on, ""]
        return ["The answers are too faint for the writer.", said, at_rest, rests_on, PRACTISE]
    assert given_up
    made = f"{1 - given_up.value:.0%} of the wanted picks were made"
    if right and seconds:
        made += f", and {right.value:.0%} of those were right. One took {duration(seconds.value)}"
    headline, step = f"You can use {asked}.", ""
    if not seconds or given_up.value > GIVEN_UP_TOO_OFTEN:
        headline = f"The answers are too faint for {asked}."
        step = PRACTISE
    elif _abandoned(found):
        headline, step = f"Most {_abandoned(found)} were given up under {asked}.", PRACTISE
    elif not scheme_works(found):
        headline = f"Too many picks are wrong under {asked}."
        step = (
            "Lower --sensitivity, or practise." if is_bounded else "--scheme choose errs far less."
        )
    elif seconds.value > SLOW_SECONDS:
        headline = f"You can use {asked}, but slowly."
        faster = "--scheme choose" if settings.scheme == "scan" else "a page with fewer options"
        step = f"Practice makes it quicker, and so does {faster}."
    took = "was given up after" if _abandoned(found) else "took"
    if click := found.scores.get("seconds_a_click"):
        made += f". A click on a {BUTTON}-pixel button {took} {duration(click.value)}"
    if course := found.scores.get("minutes_a_course"):
        made += f". A course {took} {duration(60 * course.value)}"
    if (ended := found.scores.get("moves_ended")) and ended.value < 1:
        made += f". {1 - ended.value:.0%} of the moves that the rider tried to end went all the way"
    return [headline, f"{made}.", at_rest, rests_on, step]


def _abandoned(found: SchemeScores) -> str | None:
    """The errand of which the middle one was given up, if there is one."""
    limits = {"seconds_a_click": CLICK_PATIENCE, "minutes_a_course": COURSE_PATIENCE / 60}
    for errands, (key, limit) in zip(("clicks", "courses"), limits.items(), strict=True):
        if (score := found.scores.get(key)) and score.value >= limit:
            return errands
    return None


def scheme_figures(found: SchemeScores) -> list[tuple[str, str]]:
    return [(FIGURES[key][0], _worded(key, each)) for key, each in found.scores.items() if each]


def _worded(key: str, estimate: Estimate) -> str:
    _, form, unit = FIGURES[key]
    value, low, high = (format(each, form) for each in estimate)
    return f"{value}{unit} ({low} to {high})"
