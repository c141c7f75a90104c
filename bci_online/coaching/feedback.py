"""What the person is shown of their own EEG during the cues. All of it comes from the samples."""

from typing import Any

import numpy as np
from scipy.special import logit

from bci_online.acquisition.source import Connected
from bci_online.control.check import Checked, SignalCheck
from bci_online.control.pipeline import Pipeline
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.electrodes import canonical
from bci_online.language.words import BoardWords

MARK = 0.8
EMPTY_ODDS = -4.0  # about the belief in a task during calm rest
USUAL_WEIGHT, PRESENT_WEIGHT = 0.002, 0.1  # of each look at the rhythms, at some 30 a second
HAND_AREAS = {  # the electrodes over each, the best first
    "left": ("C4", "CP4", "FC4", "C2", "C6", "CP2", "FC2", "P4", "F4"),
    "right": ("C3", "CP3", "FC3", "C1", "C5", "CP1", "FC1", "P3", "F3"),
}


def bar(belief: float, threshold: float) -> float:
    """How full to draw the evidence, from 0 to 1: by its log-odds, with the threshold at `MARK`."""
    odds, needed = logit(np.clip([belief, threshold], 1e-6, 1 - 1e-6)) - EMPTY_ODDS
    return float(np.clip(MARK * odds / max(needed, 1e-6), 0, 1))


class Feedback:
    """A model's evidence for the cued task. Until there is a model, the hands' rhythms."""

    def __init__(self, source: Connected | None = None) -> None:
        self.model: ModelData | None = None
        self.decided: dict[str, Any] = {}  # the newest decision, as fields of a message
        self._rate, self._channels = (source.rate, source.channels) if source else (1.0, ())
        self._levels: np.ndarray | None = None  # (2, channels) µV RMS: usual, and present

    def use(self, model: ModelData, dead: np.ndarray) -> None:
        """Show the evidence of `model`, without the source's `dead` channels: bool, (channels,)."""
        there = [canonical(name) for name in self._channels]
        self._rows = [there.index(canonical(name)) for name in model.channels]
        self.model, self._pipeline = model, Pipeline(model, self._rate)
        self._pipeline.decoder.do_without(dead[self._rows])
        self._start: np.ndarray | None = None

    def feed(self, checked: Checked, check: SignalCheck) -> None:
        """Follow the next samples, which `check` has just checked."""
        if not (model := self.model):
            rms, weights = check.rms()[0], np.array([[USUAL_WEIGHT], [PRESENT_WEIGHT]])
            levels = np.array([rms, rms]) if self._levels is None else self._levels
            self._levels = levels + weights * (np.fmin(rms, 3 * levels[0] + 1) - levels)
            return
        signal = checked.signal[self._rows]
        self._start = signal[:, :1] if self._start is None else self._start  # filters start at 0
        found = self._pipeline.decide(checked._replace(signal=signal - self._start))
        if len(found.intents) and np.isfinite(newest := found.probabilities[-1]).all():
            chances = dict(zip(model.classes, newest.tolist(), strict=True))
            self.decided = {
                "probabilities": chances,
                "intent": (*model.tasks, REST)[found.intents[-1]],
            }

    def shown(self, label: str, words: BoardWords) -> dict[str, Any]:
        """What to show while `label` is cued. Levels are from 0 to 1."""
        if not (model := self.model):
            return {"rhythms": self._rhythms(words)}
        index = model.tasks.index(label) if label in model.tasks else 0  # a switch joins its tasks
        level = self._pipeline.evidence.levels[index]
        return {"evidence": bar(level, model.thresholds.onset), "mark": MARK}

    def _rhythms(self, words: BoardWords) -> list[tuple[str, float]]:
        """Each area's name and level, which is a half where it is as usual."""
        channels = self._channels
        usual, present = np.ones((2, len(channels))) if self._levels is None else self._levels
        areas = {
            f"{words.task(hand)} ({there[0]})": channels.index(there[0])
            for hand, names in HAND_AREAS.items()
            if (there := [name for name in names if name in channels])
        } or {channels[0]: 0, channels[-1]: -1}
        shares = np.fmin(1, present / (2 * usual + 1e-9))
        return [(name, float(shares[row])) for name, row in areas.items()]
