"""A simulated driver steers through the whole service, with a cohort person's real test EEG.

    python scripts/benchmarks/driving.py [schemes] [clench]

The EEG is spliced by what the driver wants: cued trials while imagining, and the time between them
otherwise. docs/results.md says what that cannot show.
"""

import math
from collections import deque
from functools import partial

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from bci_online.acquisition.source import Chunk
from bci_online.control.clench import Clench, Gesture
from bci_online.control.settings import SCHEMES, Settings
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.recordings.read import read_recording
from bci_online.service.controller import Controller
from bci_online.training.train import train
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.public_sets import cohort, folder, rest_steps
from scripts.benchmarks.tables import print_table

PICKS = 40
IDLE_SECONDS = 600
PATIENCE = 120.0  # seconds, after which a pick counts as failed
COURSE_SECONDS = 1800.0
REACTION = 0.5  # seconds. A trial's EEG holds its person's own reaction to the cue on top of this.
LONGEST_TRY, BREATH = 6.0, 2.0  # seconds of imagining in vain, and of rest before the next try

# The console's course, without its walls.
ROUTE = [2 + 1.2j, 2 + 5.4j, 6 + 5.4j, 6 + 1.6j, 10 + 1.6j, 10 + 5.6j]
REACH, SPEED, TURN = 1.1, 0.7, 0.5  # m, m/s, rad/s


class Brain:
    """Gives recorded EEG of whatever is imagined. Joining steps, not samples, leaves no jump."""

    def __init__(self, recordings, seed):
        self._random, self._rate = np.random.default_rng(seed), recordings[0].rate
        self._rest = np.hstack([rest_steps(recording) for recording in recordings])
        self._trials = {}
        for recording in recordings:
            for trial in recording.trials:
                piece = recording.signal[:, trial.cue :][:, : round(trial.seconds * self._rate)]
                self._trials.setdefault(trial.label, []).append(np.nan_to_num(np.diff(piece)))
        self._imagining, self._pending, self._rested = REST, self._rest[:, :0], 0
        self._value = np.zeros((len(self._rest), 1))

    def give(self, count, imagining):
        if imagining == REST:
            steps = self._rest.take(range(self._rested, self._rested + count), axis=1, mode="wrap")
            self._rested += count
        else:
            if imagining != self._imagining:
                self._pending = self._trial(imagining)
            while self._pending.shape[1] < count:  # going on, so without the reaction to a cue
                more = self._trial(imagining)[:, round(self._rate) :]
                self._pending = np.hstack([self._pending, more])
            steps, self._pending = self._pending[:, :count], self._pending[:, count:]
        signal = self._value + steps.cumsum(axis=1)
        self._imagining, self._value = imagining, signal[:, -1:]
        return signal

    def _trial(self, label):
        return self._trials[label][self._random.integers(len(self._trials[label]))]


class Driver:
    """Wants a command, sees the service's messages, and imagines accordingly, a moment later."""

    def __init__(self, model, recordings, scheme, seed=0):
        # With two tasks, one turns and the other goes forward.
        commands = dict(zip(model.tasks[::-1], ("forward", "left"), strict=False))
        settings = Settings(map=commands, scheme=scheme)
        self._controller = Controller(model, settings, real_time=False, unhurried=True)
        self.commands, self.time = self._controller.scheme.commands, 0.0
        self.seconds = self._controller.pipeline.decoder.step / model.rate
        self._tasks = {command: task for task, command in commands.items()}
        self._brain, self._scheme = Brain(recordings, seed), scheme
        self._plans = deque([REST] * round(REACTION / self.seconds))
        self._since = 0.0  # when the present try began
        self.message = self._controller.message(0.0)

    def want(self, command):
        """Live through one decision."""
        controller = self._controller
        self._plans.append(self._plan(command))
        signal = self._brain.give(controller.pipeline.wanted, self._plans.popleft())
        self.time += self.seconds
        controller.feed(Chunk(signal, np.full(signal.shape[1], self.time)), self.time)
        self.message = controller.message(self.time)
        return self.message

    def _plan(self, command):
        message = self.message
        if self._scheme == "scan":
            return self._tasks["forward"] if command and message.offer == command else REST
        if self._scheme == "hold" and message.command == command:
            self._since = self.time
        elif not command or message.command != "stop" or self.time > self._since + LONGEST_TRY:
            self._since = self.time + BREATH * (self._scheme == "step" or message.command == "stop")
        return self._tasks[command] if self.time >= self._since and command else REST


def picking(driver):
    """The share of right picks, and the mean seconds between the moves."""
    right, seconds = [], []
    for wanted in np.random.default_rng(0).permutation(np.resize(driver.commands, PICKS)).tolist():
        start = driver.time
        while driver.want(wanted).command == "stop" and driver.time < start + PATIENCE:
            pass
        right.append(driver.message.command == wanted)
        seconds.append(driver.time - start)
        while driver.want(None).command != "stop":
            pass
    return 100 * np.mean(right), np.mean(seconds)


def idling(driver):
    """Picks a minute while nothing is wanted."""
    while driver.time < IDLE_SECONDS:
        driver.want(None)
    return driver.message.move_seq / (IDLE_SECONDS / 60)


def course(driver):
    """Minutes to the last checkpoint; NaN if it cannot be reached in time."""
    place, heading, goals = ROUTE[0], math.pi / 2, deque(ROUTE[1:])
    while goals and driver.time < COURSE_SECONDS and "left" in driver.commands:
        off = np.angle((goals[0] - place) * np.exp(-1j * heading))
        turn = "right" if off < 0 and "right" in driver.commands else "left"
        command = driver.want("forward" if abs(off) < math.pi / 5 else turn).command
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
            driver = partial(Driver, model, tested, scheme)
            rows[scheme] = *picking(driver()), idling(driver()), course(driver())
    return rows


def schemes():
    cases = [case for case in cohort() if case.group != "PhysioNet"]  # it has too few trials
    found, rows = Parallel(-1)(map(delayed(drive), cases)), []

    def row(name, scheme, values):
        cells = map(format, values, (".0f", ".1f", ".2f", ".1f"))
        return [name, scheme, *(cell.replace("nan", "–") for cell in cells)]

    for group in dict.fromkeys(case.group for case in cases):
        own = {c.name: each for c, each in zip(cases, found, strict=True) if c.group == group}
        for scheme in SCHEMES:
            rows += [row(name, scheme, each[scheme]) for name, each in own.items()]
            right, seconds, idle, minutes = np.array([each[scheme] for each in own.values()]).T
            middle = np.median(np.nan_to_num(minutes, nan=np.inf))
            summary = (
                right.mean(),
                np.median(seconds),
                idle.mean(),
                middle if middle < np.inf else np.nan,
            )
            rows.append(row(f"**{group}**", scheme, summary))
    headings = ["Right picks, %", "Seconds a pick", "Unwanted picks a minute", "Course, minutes"]
    print_table(["Person", "Scheme", *headings], rows)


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


PARTS = {"schemes": schemes, "clench": clench}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
