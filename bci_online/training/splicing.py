"""Stand-ins for a person, who answer with pieces of what that person once gave.

docs/results.md says what such splicing cannot show.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Protocol

import numpy as np

from bci_online.control.check import MAINS
from bci_online.control.evidence import NO_INTENT
from bci_online.control.pipeline import Pipeline
from bci_online.control.schemes import Beliefs
from bci_online.decoding.filters import FilterBank, notch
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData
from bci_online.errors import InputError
from bci_online.training.replay import GRACE_SECONDS, Replay

LINGERS = 1.0  # seconds for which the decoder still shows what was imagined before


class Responder(Protocol):
    tasks: tuple[str, ...]
    seconds: float  # between decisions

    def decision(self, imagining: str | None) -> Beliefs | None:
        """The next one, unless it is spoilt. `imagining` is a class, or None for idleness."""


def rest_steps(recording: RecordingData) -> np.ndarray:
    """The steps between the samples of its rest periods. Joining those leaves no jump."""
    rate, resting = recording.rate, np.ones(recording.signal.shape[1], bool)
    for trial in recording.trials:
        if trial.label != REST:
            end = trial.cue + round((trial.seconds + GRACE_SECONDS) * rate)
            resting[max(0, trial.cue) : end] = False
    if any(trial.label != REST for trial in recording.trials):
        resting[: max(0, recording.trials[0].cue)] = False  # the person may have been settling
    edges = np.flatnonzero(np.diff(resting, prepend=0, append=0)).reshape(-1, 2)
    steps = [np.diff(recording.signal[:, a:b]) for a, b in edges if b - a > rate]
    return np.nan_to_num(np.hstack([recording.signal[:, :0], *steps]))


def _without_hum(recording: RecordingData) -> RecordingData:
    """At each join the hum would jump in phase, which the signal check takes for a fault."""
    rate, signal = recording.rate, recording.signal
    notches = [notch(hertz, rate, quality=10) for hertz in MAINS if hertz < rate / 2]
    if not notches:
        return recording
    steps = np.nan_to_num(np.diff(signal, prepend=signal[:, :1]), posinf=0, neginf=0)
    [steps] = FilterBank([np.vstack(notches)], len(signal))(steps)
    return replace(recording, signal=steps.cumsum(axis=1))


class Brain:
    """Gives recorded EEG of whatever is imagined: trials of a class, or for None, idleness."""

    def __init__(self, recordings: Sequence[RecordingData], seed: int) -> None:
        self._random, self.rate = np.random.default_rng(seed), recordings[0].rate
        # By their content, so that the order in which they were given changes no score.
        recordings = sorted(map(_without_hum, recordings), key=lambda r: r.signal[0].tobytes())
        # In any other layout, each `take` would copy it whole.
        self._idle = np.ascontiguousarray(np.hstack([rest_steps(each) for each in recordings]))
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


class SplicedResponder:
    """Spliced EEG, through a model that was not trained on it.

    Its pieces come again and again, and a scheme that saw their features would learn them by
    heart. So it gives none, unless it is told to be `with_features`.
    """

    def __init__(
        self,
        model: ModelData,
        recordings: Sequence[RecordingData],
        sensitivity: float = 0.0,
        seed: int = 0,
        with_features: bool = False,
    ) -> None:
        self._brain, self._sensitivity = Brain(recordings, seed), sensitivity
        self._with_features = with_features
        missing = [task for task in model.tasks if task not in self._brain.trials]
        if 0 < len(missing) < len(model.tasks):  # with no task at all, it can still be idle
            raise InputError(
                f"--scheme needs trials of {', '.join(missing)} to answer with. Add recordings."
            )
        self._pipeline = Pipeline(model, self._brain.rate)
        self.tasks, self.seconds = model.tasks, self._pipeline.decoder.step / model.rate

    def decision(self, imagining: str | None) -> Beliefs | None:
        pipeline, sensitivity = self._pipeline, self._sensitivity
        found = pipeline.push(self._brain.give(pipeline.wanted, imagining), sensitivity)
        if not (found.clean[-1] and np.isfinite(chances := found.probabilities[-1]).all()):
            return None
        intent, strength = int(found.intents[-1]), pipeline.evidence.strength
        features = pipeline.decoder.features if self._with_features else None
        return Beliefs(chances, intent, strength, sensitivity, features)


class Recalled:
    """Spliced decisions, which is quick, and works with those of a cross-validation."""

    def __init__(self, replay: Replay, seed: int = 0) -> None:
        self.tasks, self.seconds = replay.tasks, replay.step
        self._replay, self._random = replay, np.random.default_rng(seed)
        self._usable = replay.clean & np.isfinite(replay.probabilities[:, 0])
        self._idle = np.flatnonzero(replay.free & (replay.times > replay.cues[0, 0]))
        self._idled = count(int(self._random.integers(len(self._idle))))
        self._lingers = round(LINGERS / replay.step)
        self._imagining: str | None = None
        self._playing = self._pieces(None)

    def decision(self, imagining: str | None) -> Beliefs | None:
        if imagining != self._imagining:
            before = [next(self._playing) for _ in range(self._lingers)]
            self._imagining, self._playing = imagining, chain(before, self._pieces(imagining))
        index = next(self._playing)
        chances = self._replay.probabilities[index]
        return Beliefs(chances, NO_INTENT, 0.0) if self._usable[index] else None

    def _pieces(self, imagining: str | None) -> Iterator[int]:
        """Decisions of one trial after another, each from where it begins to show."""
        replay = self._replay
        while imagining not in self.tasks:
            yield self._idle[next(self._idled) % len(self._idle)]
        while True:
            trial = self._random.choice(
                np.flatnonzero(replay.labels == self.tasks.index(imagining))
            )
            first, last = replay.reach[trial]
            yield from range(
                min(first + self._lingers, last - 1), max(first + 1, last - self._lingers)
            )
