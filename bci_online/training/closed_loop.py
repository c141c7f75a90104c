"""A simulated person works a scheme, and answers with pieces of recorded EEG.

docs/results.md says what such splicing cannot show.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.control.commands import STOP
from bci_online.control.making import make_scheme
from bci_online.control.menu import WAKE
from bci_online.control.pipeline import Pipeline
from bci_online.control.schemes import Beliefs
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData
from bci_online.errors import InputError
from bci_online.training.replay import GRACE_SECONDS

REACTION = 0.5  # seconds. A trial's EEG holds its person's own reaction to the cue on top of this.
LONGEST_TRY, BREATH = 6.0, 2.0  # seconds of imagining in vain, and of rest before the next try
PATIENCE = 300.0  # seconds, after which a pick is given up
PICKS, IDLE_SECONDS = 24, 1800.0


class Picking(NamedTuple):
    right_picks: float | None  # of those made
    seconds_a_pick: float | None  # the median, where one that was given up counts in full
    unwanted_per_hour: float


def rest_steps(recording: RecordingData) -> np.ndarray:
    """The steps between the samples of its rest periods. Joining those leaves no jump."""
    rate, resting = recording.rate, np.ones(recording.signal.shape[1], bool)
    for trial in recording.trials:
        if trial.label != REST:
            end = trial.cue + round((trial.seconds + GRACE_SECONDS) * rate)
            resting[max(0, trial.cue) : end] = False
    resting[: max(0, recording.trials[0].cue)] = False  # the person may still have been settling
    edges = np.flatnonzero(np.diff(resting, prepend=0, append=0)).reshape(-1, 2)
    steps = [np.diff(recording.signal[:, a:b]) for a, b in edges if b - a > rate]
    return np.nan_to_num(np.hstack([recording.signal[:, :0], *steps]))


class Brain:
    """Gives recorded EEG of whatever is imagined: trials of a class, or for None, idleness."""

    def __init__(self, recordings: Sequence[RecordingData], seed: int) -> None:
        self._random, self.rate = np.random.default_rng(seed), recordings[0].rate
        self._idle = np.hstack([rest_steps(recording) for recording in recordings])
        self.trials: dict[str | None, list[np.ndarray]] = {}
        for recording in recordings:
            for trial in recording.trials:
                piece = recording.signal[:, trial.cue :][:, : round(trial.seconds * self.rate)]
                if trial.label and piece.shape[1] > 1.5 * self.rate:
                    self.trials.setdefault(trial.label, []).append(np.nan_to_num(np.diff(piece)))
        if not self._idle.size or any(each.rate != self.rate for each in recordings):
            raise InputError(
                "--scheme needs recordings of one rate, with rest between their trials. "
                "Give others, or leave it out."
            )
        self._imagining: str | None = None
        self._pending, self._value = self._idle[:, :0], np.zeros((len(self._idle), 1))
        self._idled = int(self._random.integers(self._idle.shape[1]))

    def give(self, count: int, imagining: str | None) -> np.ndarray:
        """The next (channels, count) samples."""
        if imagining not in self.trials:  # rest too, where none was cued
            steps = self._idle.take(range(self._idled, self._idled + count), axis=1, mode="wrap")
            self._idled = (self._idled + count) % self._idle.shape[1]
        else:
            if imagining != self._imagining:
                self._pending = self._trial(imagining)
            while self._pending.shape[1] < count:  # going on, so without the reaction to a cue
                more = self._trial(imagining)[:, round(self.rate) :]
                self._pending = np.hstack([self._pending, more])
            steps, self._pending = self._pending[:, :count], self._pending[:, count:]
        signal = self._value + steps.cumsum(axis=1)
        self._imagining, self._value = imagining, signal[:, -1:]
        return signal

    def _trial(self, label: str | None) -> np.ndarray:
        return self.trials[label][self._random.integers(len(self.trials[label]))]


class Driver:
    """Wants a command, sees the scheme, and imagines accordingly, a moment later."""

    def __init__(
        self,
        model: ModelData,
        recordings: Sequence[RecordingData],
        settings: Settings,
        commands: Mapping[str, str],
        seed: int = 0,
    ) -> None:
        self._brain, self._settings, self._model = Brain(recordings, seed), settings, model
        if missing := ", ".join(task for task in model.tasks if task not in self._brain.trials):
            raise InputError(f"--scheme needs trials of {missing} to answer with. Add recordings.")
        self._pipeline = Pipeline(model, self._brain.rate)
        self.scheme = make_scheme(model, commands, settings)
        self.time, self.seconds = 0.0, self._pipeline.decoder.step / model.rate
        self._tasks = {commands[task]: task for task in model.tasks}
        self._plans: deque[str | None] = deque([None] * round(REACTION / self.seconds))
        self._since = 0.0  # when the present try began

    def want(self, command: str | None) -> str:
        """Live through one decision, and give the scheme's command."""
        pipeline, sensitivity = self._pipeline, self._settings.sensitivity
        self._plans.append(self._plan(command))
        found = pipeline.push(self._brain.give(pipeline.wanted, self._plans.popleft()), sensitivity)
        self.time += self.seconds
        if found.clean[-1] and np.isfinite(chances := found.probabilities[-1]).all():
            strength = pipeline.evidence.strength
            self.scheme.decide(Beliefs(chances, int(found.intents[-1]), strength, sensitivity))
        else:
            self.scheme.interrupt()
        return self.scheme.command

    def pick(self, command: str) -> tuple[str, float]:
        """What comes of wanting `command`, and after how many seconds. The move is then sat out."""
        start = self.time
        while (given := self.want(command)) == STOP and self.time < start + PATIENCE:
            pass
        seconds = self.time - start
        while self.want(None) != STOP and self.time < start + 2 * PATIENCE:
            pass
        return given, seconds

    def idle(self, seconds: float) -> int:
        """How many moves begin while nothing is wanted."""
        end, moves, before = self.time + seconds, 0, STOP
        while self.time < end:
            moves += (given := self.want(None)) not in (STOP, before)
            before = given
        return moves

    def _plan(self, command: str | None) -> str | None:
        scheme, kind = self.scheme, self._settings.scheme
        if kind == "choose":
            wanted = WAKE if scheme.asleep and command else command
            return next(
                (a for a, names in (scheme.question or {}).items() if wanted in names), None
            )
        if kind == "scan":
            asked = command and scheme.offer
            return (self._model.tasks[-1] if scheme.offer == command else REST) if asked else None
        if kind == "hold" and scheme.command == command:
            self._since = self.time
        elif not command or scheme.command != STOP or self.time > self._since + LONGEST_TRY:
            self._since = self.time + BREATH * (kind == "step" or scheme.command == STOP)
        return self._tasks[command] if self.time >= self._since and command else None


def picking(driver: Driver, picks: int = PICKS, idle_seconds: float = IDLE_SECONDS) -> Picking:
    """Each of the scheme's commands is wanted in turn, and then nothing."""
    options = [command for command in dict.fromkeys(driver.scheme.commands) if command != STOP]
    wanted = (
        np.random.default_rng(0).permutation(np.resize(options, picks * bool(options))).tolist()
    )
    found = [driver.pick(each) for each in wanted]
    made = [given == each for (given, _), each in zip(found, wanted, strict=True) if given != STOP]
    return Picking(
        float(np.mean(made)) if made else None,
        float(np.median([seconds for _, seconds in found])) if made else None,
        driver.idle(idle_seconds) * 3600 / idle_seconds,
    )


def try_scheme(
    model: ModelData, recordings: Sequence[RecordingData], settings: Settings
) -> Picking:
    """Under hold and step, each task is a command of its own."""
    with threadpool_limits(1):
        return picking(Driver(model, recordings, settings, {task: task for task in model.tasks}))
