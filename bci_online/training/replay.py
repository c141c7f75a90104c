"""A decoder's output over labelled recordings, joined end to end, with the trials laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from bci_online.control.pipeline import Decisions
from bci_online.decoding.model import SWITCH, ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData
from bci_online.training.calibration import span_of

GRACE_SECONDS = 1.5  # after a task, during which an onset still belongs to it


@dataclass(frozen=True, eq=False)
class Replay:
    tasks: tuple[str, ...]
    step: float  # seconds between decisions
    # For each decision:
    times: np.ndarray
    probabilities: np.ndarray
    gauges: np.ndarray
    clean: np.ndarray
    intents: np.ndarray
    free: np.ndarray  # whether it lies outside every trial and its grace
    resting: np.ndarray  # whether it lies in a cued rest; without those, as `free`
    # For each trial of one of the tasks:
    labels: np.ndarray  # the task's index
    cues: np.ndarray  # (trials, 2): when the task starts and ends
    reach: np.ndarray  # (trials, 2): the decisions from its cue to the end of its grace
    scored: np.ndarray  # (trials, 2): the decisions whose window lies in its span

    @classmethod
    def join(cls, model: ModelData, runs: Sequence[tuple[RecordingData, Decisions]]) -> Self:
        window, step, _ = model.recipe.samples(model.rate)
        times, free, cued_rest, trials = [], [], [], []
        start, first = 0.0, 0
        for recording, decisions in runs:
            rate, samples = recording.rate, decisions.samples
            times.append(start + samples / rate)
            free.append(samples >= window * rate / model.rate)
            cued_rest.append(np.zeros(len(samples), bool))
            for trial in recording.trials:
                if trial.label == REST:
                    seconds = recording.span[0] + model.recipe.window, trial.seconds
                    bounds = np.searchsorted(samples, trial.cue + rate * np.array(seconds))
                    cued_rest[-1][slice(*bounds)] = True
                    continue
                cue = np.array([trial.cue, trial.cue + trial.seconds * rate])
                reach = np.searchsorted(
                    samples, np.add(cue, [0, GRACE_SECONDS * rate]), side="right"
                )
                free[-1][slice(*reach)] = False
                if trial.label in model.tasks:
                    begin, end = span_of(trial, recording)
                    # A window as long as the span may fall between decisions: take the nearest.
                    earliest = min(
                        begin + round(window * rate / model.rate) - 1,
                        end - step * rate / model.rate,
                    )
                    scored = np.searchsorted(samples, [earliest, end], side="right")
                    label = model.tasks.index(trial.label)
                    trials.append(
                        (label, *(start + cue / rate), *(first + reach), *(first + scored))
                    )
            start, first = start + recording.signal.shape[1] / rate, first + len(samples)
        table = np.array(trials).reshape(-1, 7)
        joined = Decisions(*map(np.concatenate, zip(*(run for _, run in runs), strict=True)))
        resting = np.concatenate(cued_rest if any(map(np.any, cued_rest)) else free)
        return cls(
            tasks=model.tasks,
            step=step / model.rate,
            times=np.concatenate(times),
            probabilities=joined.probabilities,
            gauges=joined.gauges,
            clean=joined.clean,
            intents=joined.intents,
            free=np.concatenate(free),
            labels=table[:, 0].astype(int),
            cues=table[:, 1:3],
            reach=table[:, 3:5].astype(int),
            scored=table[:, 5:7].astype(int),
            resting=resting,
        )

    def narrowed(self, tasks: Sequence[str], joined: bool = False) -> Self:
        """The same decisions, as if the model knew only rest and `tasks`, or those `joined`."""
        columns = [self.tasks.index(task) for task in tasks]
        chances, own = self.probabilities[:, columns], np.isin(self.labels, columns)
        chances = np.c_[chances.mean(axis=1) if joined else chances, self.probabilities[:, -1]]
        labels = np.array([0 if joined else columns.index(each) for each in self.labels[own]], int)
        return replace(
            self,
            tasks=(SWITCH,) if joined else tuple(tasks),
            probabilities=chances / (chances.sum(axis=1, keepdims=True) + 1e-300),
            labels=labels,
            cues=self.cues[own],
            reach=self.reach[own],
            scored=self.scored[own],
        )

    def thinned(self, per_second: float) -> Self:
        """With about so many decisions a second."""
        every = max(1, round(1 / (per_second * self.step)))
        names = ("times", "probabilities", "gauges", "clean", "intents", "free", "resting")
        kept = {name: getattr(self, name)[::every] for name in names}
        kept |= {name: -(-getattr(self, name) // every) for name in ("reach", "scored")}
        return replace(self, step=every * self.step, **kept)

    @cached_property
    def rests(self) -> np.ndarray:
        """(stretches, 2): with one task, the decisions of rest that are scored against it."""
        length = np.median(np.diff(self.scored)) if len(self.scored) else np.inf
        return pieces(self.resting & (len(self.tasks) == 1), length)


def pieces(marked: np.ndarray, length: float) -> np.ndarray:
    """(pieces, 2): the marked stretches, cut to about `length`; none is under a third of it."""
    found: list[tuple[float, float]] = []
    for first, last in np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2):
        if last - first >= length / 3:
            cuts = np.linspace(first, last, max(1, round((last - first) / max(length, 1))) + 1)
            found += pairwise(cuts)
    return np.array(found, int).reshape(-1, 2)
