"""What the person is shown of their own EEG during the cues. All of it comes from the samples."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logit

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.fitter import Fitter
from bci_online.coaching.outlook import Fit, Fitting, Word, early_word
from bci_online.coaching.protocol import Kind
from bci_online.coaching.runner import CueRunner
from bci_online.control.check import SignalCheck
from bci_online.control.pipeline import warm_up
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import load_model
from bci_online.eeg.electrodes import canonical
from bci_online.service.controller import Controller, Settings
from bci_online.service.message import Message
from bci_online.storage import bundled
from bci_online.training.calibration import MIN_TRIALS

REFIT_TRIALS = 4
MARK = 0.8
EMPTY_ODDS = -4.0  # about the belief in a task during calm rest
USUAL_WEIGHT, PRESENT_WEIGHT = 0.002, 0.1  # of each look at the rhythms, at some 30 a second
HAND_AREAS = {  # the electrodes over each, the best first
    "Left hand": ("C4", "CP4", "FC4", "C2", "C6", "CP2", "FC2", "P4", "F4"),
    "Right hand": ("C3", "CP3", "FC3", "C1", "C5", "CP1", "FC1", "P3", "F3"),
}


def bar(belief: float, threshold: float) -> float:
    """How full to draw the evidence: by its log-odds, and with the threshold at `MARK`."""
    odds, needed = logit(np.clip([belief, threshold], 1e-6, 1 - 1e-6)) - EMPTY_ODDS
    return float(np.clip(MARK * odds / max(needed, 1e-6), 0, 1))


class Feedback:
    """A `model`'s evidence for the cued task. Until there is a model, the hands' rhythms."""

    def __init__(self, max_gap: float, model: ModelData | None = None) -> None:
        self.word: Word | None = None
        self._max_gap, self._model = max_gap, model
        self._controller: Controller | None = None
        self._levels: np.ndarray | None = None  # (2, channels) µV RMS: usual, and present

    @property
    def wanted(self) -> int | None:
        """How many more samples the next decision needs."""
        return self._controller.pipeline.wanted if self._controller else None

    @property
    def has_model(self) -> bool:
        return self._controller is not None

    def begin(self, source: Connected) -> None:
        self._source = source
        if self._model:
            self._use(self._model)

    def feed(self, chunk: Chunk) -> Message | None:
        """The decision that these samples complete, if they do."""
        controller = self._controller
        if controller and controller.feed(Chunk(chunk.signal[self._rows], chunk.times), now()):
            message = controller.message(now())
            controller.get_ready()
            return message
        return None

    def follow(self, runner: CueRunner) -> None:
        """To be called often."""

    def close(self) -> None:
        pass

    def shown(self, label: str, check: SignalCheck) -> dict[str, Any]:
        """What to show while `label` is cued. Levels are from 0 to 1."""
        if not (controller := self._controller):
            return {"rhythms": self._rhythms(check)}
        model, levels = controller.model, controller.pipeline.evidence.levels
        index = model.tasks.index(label) if label in model.tasks else 0  # a switch joins its tasks
        return {"evidence": bar(levels[index], model.thresholds.onset), "mark": MARK}

    def _use(self, model: ModelData) -> None:
        there = [canonical(name) for name in self._source.channels]
        self._rows = [there.index(canonical(name)) for name in model.channels]
        settings = Settings(dict.fromkeys(model.tasks, "forward"), max_gap=self._max_gap)
        self._controller = Controller(model, settings, real_time=False)
        self._controller.connect(self._source)

    def _rhythms(self, check: SignalCheck) -> list[tuple[str, float]]:
        """Each area's name and level, which is a half where it is as usual."""
        channels, rms = self._source.channels, check.rms()[0]
        levels = np.array([rms, rms]) if self._levels is None else self._levels
        weights = np.array([[USUAL_WEIGHT], [PRESENT_WEIGHT]])
        self._levels = usual, present = levels + weights * (
            np.fmin(rms, 3 * levels[0] + 1) - levels
        )
        areas = {
            f"{hand} ({there[0]})": channels.index(there[0])
            for hand, names in HAND_AREAS.items()
            if (there := [name for name in names if name in channels])
        } or {channels[0]: 0, channels[-1]: -1}
        shares = np.fmin(1, present / (2 * usual + 1e-9))
        return [(name, float(shares[row])) for name, row in areas.items()]


class GrowingFeedback(Feedback):
    """Has `fitting` make new models as trials come, and has a `word` to say in each break."""

    def __init__(self, max_gap: float, fitting: Fitting, earlier: Counter[str]) -> None:
        """`earlier` counts the trials of the fitting's earlier recordings."""
        super().__init__(max_gap)
        warm_up(load_model(bundled("models") / "simulator.bci"))  # or kernels load among the cues
        self._fitting, self.fitter, self._earlier = fitting, Fitter[Fit](), earlier
        self._fitted_at = 0  # trials
        self._fit: Fit | None = None
        self._run_before: Fit | None = None

    def close(self) -> None:
        self.fitter.close()

    def follow(self, runner: CueRunner) -> None:
        if runner.step and runner.step.kind in (Kind.READY, Kind.TASK):
            return  # a trial has one model throughout
        fitter, counts = self.fitter, self._earlier + runner.counts
        tasks = runner.tasks if runner.single else {*runner.tasks, *counts}
        wait = REFIT_TRIALS if self._fit and not runner.in_break else 1
        enough = min(counts[task] for task in tasks) >= MIN_TRIALS
        if enough and runner.done >= self._fitted_at + wait and not fitter.busy:
            fitter.start(partial(self._fitting, tuple(tasks)))
            self._fitted_at = runner.done
        if fitter.latest and fitter.latest is not self._fit:
            self._fit, self.word = fitter.latest, None
            self._use(self._fit.model)
        if runner.in_break and self._fit and set(self._fit.model.tasks) == set(tasks):
            self.word = self.word or early_word(self._fit, self._run_before)
        elif self.word:
            self.word, self._run_before = None, None if runner.single else self._fit
