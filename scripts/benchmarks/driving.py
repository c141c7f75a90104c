"""A simulated driver steers through the whole service, with a cohort person's real test EEG.

    python scripts/benchmarks/driving.py [schemes] [courses] [clench]

The EEG is spliced by what the driver wants: cued trials while imagining, and the time between them
otherwise. docs/results.md says what that cannot show.
"""

import math
from collections import deque

import numpy as np
from joblib import Parallel, delayed

from bci_online.control.clench import Clench, Gesture
from bci_online.control.settings import SCHEMES, Settings
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.recordings.read import read_recording
from bci_online.selection.menu import Item, load_menu
from bci_online.training.closed_loop import PATIENCE, driver_of, picks
from bci_online.training.scheme_scores import of_tries
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.people import for_each_person, rows_of, thinned
from scripts.benchmarks.public_sets import cohort, folder
from scripts.benchmarks.tables import print_table

PICKS = 24
IDLE_SECONDS = 600
COURSE_SECONDS = 1800.0
COURSES = 5

# The console's chair, and the lengths of its course's legs.
LEGS = (4.2, 4.0, 3.8, 4.0, 4.0)  # m
REACH, SPEED, TURN = 1.1, 0.7, 0.5  # m, m/s, rad/s
SIDES = {"left": 1, "right": -1}
PLAIN = {each: Item(label=each, seconds=1.5) for each in ("forward", "left", "right")}


def figures(driver):
    scores = of_tries(picks(driver, PICKS)).values()
    right, given_up, seconds = (each.value if each else math.nan for each in scores)
    unwanted = driver.idle(IDLE_SECONDS) * 3600 / IDLE_SECONDS
    return 100 * right, 100 * given_up, np.fmin(seconds, PATIENCE), unwanted


def best_move(moves, goal):
    """The option that a driver wants, for a `goal` whose real part lies straight ahead."""

    def missed(name):
        """Metres after a move ahead, or radians after a turn."""
        command, seconds = moves[name].command or name, moves[name].seconds
        if command == "forward":
            return abs(goal - SPEED * seconds)
        return abs(np.angle(goal / np.exp(1j * SIDES[command] * TURN * seconds)))

    def best(*commands):
        return min((n for n in moves if (moves[n].command or n) in commands), key=missed)

    on_course = goal.real > 0 and abs(goal.imag) < 0.9 * REACH
    turns = not on_course and missed(best(*SIDES)) < abs(np.angle(goal))
    return best(*SIDES) if turns else best("forward")


def course(driver, moves, seed):
    """Minutes along `LEGS` that turn at random, up to the limit. The course has no walls."""
    turns = np.random.default_rng(seed).uniform(-3 * math.pi / 4, 3 * math.pi / 4, len(LEGS))
    goals, place, heading = deque(np.cumsum(LEGS * np.exp(1j * turns.cumsum()))), 0j, 0.0
    start = driver.time
    while goals and driver.time < start + COURSE_SECONDS:
        driver.want(best_move(moves, (goals[0] - place) * np.exp(-1j * heading)))
        command = driver.scheme.command
        heading += TURN * driver.seconds * SIDES.get(command, 0)
        speed = SPEED * {"forward": 1, "backward": -0.5}.get(command, 0)
        place += speed * driver.seconds * np.exp(1j * heading)
        if abs(goals[0] - place) < REACH:
            goals.popleft()
    return (driver.time - start) / 60


def _schemes(trained, tested):
    drivers = (driver_of(trained.model, tested, Settings(scheme=scheme)) for scheme in SCHEMES)
    return [figures(driver) for driver in drivers]


def schemes():
    headings = ["Right picks, %", "Given up, %", "Seconds a pick", "Unwanted picks an hour"]
    cases, found = for_each_person(_schemes)
    rows = [
        [name, scheme, *cells]
        for index, scheme in enumerate(SCHEMES)
        for name, *cells in rows_of(cases, found[:, index], [2])
        if name.startswith("**")
    ]
    print_table(["People", "Scheme", *headings], rows)


def _courses(trained, tested):
    model = thinned(trained.model)
    menu = {each.name: each for each in load_menu("wheelchair").options}
    ways = [(Settings(menu="wheelchair"), menu), (Settings(scheme="scan"), PLAIN)]
    return [
        np.median([course(driver_of(model, tested, settings, n), moves, n) for n in range(COURSES)])
        for settings, moves in ways
    ]


def courses():
    cases, found = for_each_person(_courses)
    headings = ["Minutes", "`--menu wheelchair`", "`--scheme scan`"]
    print_table(headings, list(rows_of(cases, found, [0, 1], ".1f")))


def gestures(recording):
    """Each gesture, with its second."""
    clench, hop = Clench(recording.rate, len(recording.channels)), round(recording.rate / 16)
    return [
        (gesture, (start + hop) / recording.rate)
        for start in range(0, recording.signal.shape[1], hop)
        for gesture in clench.push(recording.signal[:, start : start + hop])
    ]


def cued_clenches():
    """How many clenches are found after each cue, by its kind."""
    path = folder() / "artifacts" / "blink_and_jaw.csv"
    events = {"Left": "blink", "Right": "clench", "Rest": REST}
    recording = read_recording(path, Reading(channels=("1-2", "7-8"), rate=250, events=events))
    found = np.array([at for gesture, at in gestures(recording) if gesture is Gesture.CLENCH])
    cues = np.array([trial.cue / recording.rate for trial in recording.trials])
    counts = np.bincount(np.searchsorted(cues, found), minlength=len(cues) + 1)[1:]
    labels = np.array([trial.label for trial in recording.trials])
    return {label: counts[labels == label].tolist() for label in ("clench", "blink", REST)}


def _unasked(case):
    recordings = [recording for part in case.read() for recording in part]
    found = [gesture for recording in recordings for gesture, _ in gestures(recording)]
    minutes = sum(r.signal.shape[1] / r.rate for r in recordings) / 60
    return minutes, found.count(Gesture.CLENCH), found.count(Gesture.DOUBLE)


def clench():
    rows = [[cue, len(counts), np.count_nonzero(counts)] for cue, counts in cued_clenches().items()]
    print_table(["Cue", "Times", "With a clench found"], rows)
    found = np.array(Parallel(-1)(map(delayed(_unasked), cohort())))
    named = {"The cohort": found.sum(axis=0), "Its worst": max(found, key=lambda f: f[1] / f[0])}
    rows = [[name, f"{m:.0f}", f"{5 * c / m:.2f}", f"{d:.0f}"] for name, (m, c, d) in named.items()]
    print_table(["No clench asked for", "Minutes", "Pauses in five minutes", "Resumes"], rows)


PARTS = {"schemes": schemes, "courses": courses, "clench": clench}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
