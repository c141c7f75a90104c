"""A simulated driver steers through the whole service, with a cohort person's real test EEG.

    python scripts/benchmarks/driving.py [schemes] [eight] [clench]

The EEG is spliced by what the driver wants: cued trials while imagining, and the time between them
otherwise. docs/results.md says what that cannot show.
"""

import math
from collections import deque
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from bci_online.control.clench import Clench, Gesture
from bci_online.control.settings import SCHEMES, Settings
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.recordings.read import read_recording
from bci_online.training.closed_loop import PATIENCE, Driver, picking
from bci_online.training.train import train
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.public_sets import cohort, folder
from scripts.benchmarks.tables import print_table

PICKS = 24
IDLE_SECONDS = 600
COURSE_SECONDS = 1800.0
HOUR = 3600
WAKINGS = 5
EIGHT = tuple("abcdefgh")

# The console's course, without its walls.
ROUTE = [2 + 1.2j, 2 + 5.4j, 6 + 5.4j, 6 + 1.6j, 10 + 1.6j, 10 + 5.6j]
REACH, SPEED, TURN = 1.1, 0.7, 0.5  # m, m/s, rad/s


def driver_of(model, recordings, scheme, offer=None, seed=0):
    # With two tasks, one turns and the other goes forward.
    commands = dict(zip(model.tasks[::-1], ("forward", "left"), strict=False))
    return Driver(model, recordings, Settings(scheme=scheme, offer=offer), commands, seed)


def figures(driver, idle_seconds):
    right, seconds, unwanted = picking(driver, PICKS, idle_seconds)
    return 100 * (math.nan if right is None else right), seconds or PATIENCE, unwanted


def course(driver):
    """Minutes to the last checkpoint; NaN if it cannot be reached in time."""
    place, heading, goals = ROUTE[0], math.pi / 2, deque(ROUTE[1:])
    while goals and driver.time < COURSE_SECONDS and "left" in driver.scheme.commands:
        off = np.angle((goals[0] - place) * np.exp(-1j * heading))
        turn = "right" if off < 0 and "right" in driver.scheme.commands else "left"
        command = driver.want("forward" if abs(off) < math.pi / 5 else turn)
        heading += TURN * driver.seconds * {"left": 1, "right": -1}.get(command, 0)
        place += SPEED * driver.seconds * np.exp(1j * heading) * (command == "forward")
        if abs(goals[0] - place) < REACH:
            goals.popleft()
    return math.nan if goals else driver.time / 60


def drive(case):
    fitted, tested = case.read()
    model, rows = train(fitted, load_recipe()).model, {}
    with threadpool_limits(1):
        for scheme in SCHEMES:
            driver = partial(driver_of, model, tested, scheme)
            rows[scheme] = *figures(driver(), IDLE_SECONDS), course(driver())
    return rows


def schemes():
    cases = [case for case in cohort() if case.group != "PhysioNet"]  # it has too few trials
    found, rows = Parallel(-1)(map(delayed(drive), cases)), []

    def row(name, scheme, values):
        cells = map(format, values, (".0f", ".1f", ".0f", ".1f"))
        return [name, scheme, *(cell.replace("nan", "–") for cell in cells)]

    for group in dict.fromkeys(case.group for case in cases):
        own = {c.name: each for c, each in zip(cases, found, strict=True) if c.group == group}
        for scheme in SCHEMES:
            rows += [row(name, scheme, each[scheme]) for name, each in own.items()]
            right, seconds, idle, minutes = np.array([each[scheme] for each in own.values()]).T
            middle = np.median(np.nan_to_num(minutes, nan=np.inf))
            summary = (
                np.nanmean(right),
                np.median(seconds),
                idle.mean(),
                middle if middle < np.inf else np.nan,
            )
            rows.append(row(f"**{group}**", scheme, summary))
    headings = ["Right picks, %", "Seconds a pick", "Unwanted picks an hour", "Course, minutes"]
    print_table(["Person", "Scheme", *headings], rows)


def _eight(case):
    fitted, tested = case.read()
    model, rows = train(fitted, load_recipe()).model, []
    with threadpool_limits(1):
        for scheme in ("scan", "choose"):
            driver = driver_of(model, tested, scheme, EIGHT)
            found, wakings = figures(driver, HOUR), []
            while scheme == "choose" and len(wakings) < WAKINGS:
                while not driver.scheme.asleep:
                    driver.idle(1)
                wakings.append(driver.pick(EIGHT[len(wakings)])[1])
            rows.append([*found, np.median(wakings) if wakings else math.nan])
    return rows


def eight():
    cases = [case for case in cohort() if case.group != "PhysioNet"]
    found, rows = np.array(Parallel(-1)(map(delayed(_eight), cases))), []
    for group in dict.fromkeys(case.group for case in cases):
        own = [index for index, case in enumerate(cases) if case.group == group]
        means, medians = (
            np.ma.masked_invalid(found[own]).mean(axis=0),
            np.median(found[own], axis=0),
        )
        summary = np.where([True, False, True, False], means.filled(math.nan), medians)
        for name, (scan, choose) in [
            *((cases[i].name, found[i]) for i in own),
            (f"**{group}**", summary),
        ]:
            cells = (f"{new:.0f} ({old:.0f})" for old, new in zip(scan[:3], choose, strict=False))
            rows.append([name, *(cell.replace("nan", "–") for cell in cells), f"{choose[3]:.0f}"])
    headings = ["Right picks, %", "Seconds a pick", "Unwanted picks an hour"]
    print_table(["`choose` (`scan`)", *headings, "From asleep to a pick, s"], rows)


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


PARTS = {"schemes": schemes, "eight": eight, "clench": clench}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
