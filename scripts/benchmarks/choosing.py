"""Choosing in the closed loop, with each cohort person's real test EEG.

    python scripts/benchmarks/choosing.py [eight] [unwanted] [learning] [trade] [calls]

docs/results.md says what spliced EEG cannot show. `trade` draws into docs/images.
"""

import math
import tempfile
from itertools import permutations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure
from msgspec import structs

from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.labelled_use import LabelledUse
from bci_online.control.settings import QUESTION_SECONDS, Settings
from bci_online.recordings.about import About
from bci_online.recordings.read import read_recording
from bci_online.selection.schemes import SchemeParts, make_scheme
from bci_online.training.closed_loop import PATIENCE, Driver, driver_of, picks
from bci_online.training.scheme_scores import of_tries
from bci_online.training.splicing import SplicedResponder
from bci_online.training.train import train
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.people import for_each_person, rows_of, thinned
from scripts.benchmarks.tables import print_table

EIGHT = Settings(scheme="choose", offer=tuple("abcdefgh"))
BOARDS = {
    "Eight": EIGHT,
    **{
        f"`{name}`": Settings(menu=name) for name in ("phrases", "letters", "wheelchair", "pointer")
    },
    "`scan`": Settings(scheme="scan"),
}
CALLING = Settings(menu="phrases", call=True)
BOUNDS = (0.01, 0.1, 1, 10)
PICKS, WAKINGS, NAP = 48, 9, 120
HOUR, HOURS, DAY = 3600, 6, 24
USE_SECONDS = 600
FIGURE = Path(__file__).parents[2] / "docs" / "images" / "bound.png"


def bits_a_minute(tries):
    """Wolpaw's rate, over all the time that `tries` took. One that was given up carries nothing."""
    made = [each.is_right for each in tries if each.given != "stop"]
    right, options = np.mean(made or [0]), len(EIGHT.offer)
    shares = np.array([right, 1 - right]).clip(1e-9)
    bits = math.log2(options) + shares @ np.log2(shares / [1, options - 1])
    return 60 * len(made) * bits / sum(each.seconds for each in tries)


def nap(driver):
    """At a loose bound a faint signal may keep the scheme awake, so the person then picks sleep."""
    end = driver.time + 10 * NAP
    driver.idle(NAP)
    while not driver.scheme.asleep and driver.time < end:
        driver.idle(1)
    if not driver.scheme.asleep:
        driver.scheme.sleep()


def from_asleep(driver):
    """The median seconds to a pick, each time after a nap."""
    seconds = []
    for wanted in np.resize(EIGHT.offer, WAKINGS):
        nap(driver)
        seconds.append(min(driver.pick(wanted)[1], PATIENCE))
    return np.median(seconds)


def _eight(trained, tested):
    tries = picks(driver := driver_of(thinned(trained.model), tested, EIGHT), PICKS)
    right, given_up, seconds = (
        each.value if each else math.nan for each in of_tries(tries).values()
    )
    seconds, promised = np.fmin(seconds, PATIENCE), trained.one_of_eight[1] or math.nan
    return 100 * right, 100 * given_up, seconds, from_asleep(driver), promised, bits_a_minute(tries)


def eight():
    headings = ["Person", "Right picks, %", "Given up, %", "Seconds a pick"]
    headings += ["From asleep to a pick, s", "The verdict's seconds", "Bits a minute"]
    print_table(headings, rows_of(*for_each_person(_eight), [2, 3, 4], [".0f"] * 5 + [".1f"]))


def an_hour(model, tested, at_random):
    """The decisions of someone who rests, or who takes up a task at random for each question."""
    person, random = SplicedResponder(model, tested), np.random.default_rng(0)
    answers = random.choice(model.classes, round(HOUR / QUESTION_SECONDS))
    imagined = answers.repeat(round(QUESTION_SECONDS / person.seconds))
    return [person.decision(each if at_random else None) for each in imagined]


def unwanted_in(model, decisions, settings):
    """Picks an hour. Each hour begins awake, at another place in `decisions`, with other deals."""
    count = 0
    for start in np.linspace(0, len(decisions), HOURS, endpoint=False, dtype=int):
        scheme = make_scheme(model, {task: task for task in model.tasks}, settings)
        for decision in decisions[start:] + decisions[:start]:
            scheme.decide(decision) if decision else scheme.interrupt()
        count += scheme.tally.picks
    return count / HOURS


def _unwanted(trained, tested):
    model = thinned(trained.model)
    hours = (an_hour(model, tested, at_random) for at_random in (False, True))
    return [[unwanted_in(model, hour, each) for each in BOARDS.values()] for hour in hours]


def unwanted():
    _, found = for_each_person(_unwanted)
    rows = [
        [f"{doing}: {name}", *(f"{value:.2f}" for value in summary(found[:, index], axis=0))]
        for index, doing in enumerate(["At rest", "Tasks at random"])
        for name, summary in {"the mean": np.mean, "the worst person": np.max}.items()
    ]
    print_table(["Unwanted picks an hour", *BOARDS], rows)


class RecordedResponder(SplicedResponder):
    """Gives its EEG and each decision's time to `output`, as the service would."""

    def __init__(self, model, recordings, output):
        super().__init__(model, recordings, with_features=True)
        self._count, rate, give = 0, self._brain.rate, self._brain.give
        output.connect(Connected("spliced", rate, model.channels))

        def recorded(count, imagining):
            output.publish(SimpleNamespace(sample_time=self._count / rate))
            signal, self._count = give(count, imagining), self._count + count
            output.samples(Chunk(signal, np.arange(self._count - count, self._count) / rate))
            return signal

        self._brain.give = recorded


def used(model, recordings, learns=True, before=None):
    """A scheme after ten minutes of use, and the questions that its picks labelled, if enough."""
    commands = {task: task for task in model.tasks}
    scheme = make_scheme(model, commands, EIGHT, SchemeParts(learned=before))
    if not learns:
        scheme.answers.learn = lambda *_: None
    with tempfile.TemporaryDirectory() as folder:
        output = LabelledUse(Path(folder), About(kind="use", live=True), scheme)
        driver = Driver(RecordedResponder(model, recordings, output), scheme)
        while driver.time < USE_SECONDS:
            driver.pick(EIGHT.offer[round(driver.time) % len(EIGHT.offer)])
        output.close()
        return scheme, next(map(read_recording, Path(folder).glob("use.xdf")), None)


def rate_on(later, model, scheme):
    """Only the trust goes on learning, or it would be fitted to what it is scored on."""
    learn = scheme.answers.learn
    scheme.answers.learn = lambda _, trust: learn([], trust)
    driver = Driver(SplicedResponder(model, later, with_features=True), scheme)
    return bits_a_minute(picks(driver, PICKS))


def _learning(trained, tested):
    model, half = thinned(trained.model), len(tested) // 2
    found = []
    for earlier, later in permutations([tested[:half], tested[half:]]):
        (fixed, _), (learned, use) = used(model, earlier, False), used(model, earlier)
        anew = train(trained.recordings, model.recipe, use=use).model
        longer, _ = used(model, earlier, before=learned.learned)
        practised, _ = used(anew, earlier, before=structs.replace(learned.learned, weights=()))
        ways = [(model, fixed), (model, learned), (model, longer), (anew, practised)]
        found.append([rate_on(later, *each) for each in ways])
    fixed, *others = np.mean(found, axis=0)
    return fixed, *(each / fixed if fixed > 0.5 else math.nan for each in others)


def learning():
    headings = ["Person", "Bits a minute, not learning", "÷ that: after 10 minutes"]
    headings += ["After 20", "After 20, trained anew after 10"]
    print_table(headings, rows_of(*for_each_person(_learning), [], [".1f"] + [".2f"] * 3))


def _trade(trained, tested):
    found = []
    for bound in BOUNDS:
        settings = Settings(scheme="choose", offer=EIGHT.offer, unwanted_per_hour=bound)
        tries = picks(driver := driver_of(thinned(trained.model), tested, settings), PICKS // 2)
        found.append([np.median([each.seconds for each in tries]), from_asleep(driver)])
    return found


def trade():
    cases, found = for_each_person(_trade)
    axes = Figure(figsize=(6, 3.4), layout="constrained").subplots()
    for colour, group in enumerate(dict.fromkeys(case.group for case in cases)):
        awake, asleep = np.median(found[[case.group == group for case in cases]], axis=0).T
        axes.plot(BOUNDS, asleep, "o--", color=f"C{colour}", label=f"{group}, from asleep")
        axes.plot(BOUNDS, awake, "o-", color=f"C{colour}", label=f"{group}, awake")
        print(group, "awake:", *awake.round(), "from asleep:", *asleep.round())
    axes.set(xscale="log", ylim=0, xlabel="--unwanted-per-hour", ylabel="Seconds for one of eight")
    axes.set_xticks(BOUNDS, map(str, BOUNDS))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.figure.savefig(FIGURE, dpi=120)


def _calls(trained, tested):
    model, seconds = thinned(trained.model), []
    driver = driver_of(model, tested, CALLING)
    for _ in range(WAKINGS):
        nap(driver)
        seconds.append(driver.pick("call")[1])
    scheme, hour = (
        make_scheme(model, {task: task for task in model.tasks}, CALLING),
        an_hour(model, tested, False),
    )
    for decision in hour * DAY:
        scheme.decide(decision) if decision else scheme.interrupt()
    return np.median(seconds), scheme.calls * 24 / DAY, scheme.tally.picks / DAY


def calls():
    headings = [
        "Person",
        "From asleep to a call, s",
        "False calls in 24 hours",
        "Unwanted picks an hour",
    ]
    print_table(headings, rows_of(*for_each_person(_calls), [0], [".0f", ".1f", ".2f"]))


PARTS = {"eight": eight, "unwanted": unwanted, "learning": learning, "trade": trade, "calls": calls}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
