"""Runs a user's own estimator on a thread, so that a slow one cannot hold up the loop."""

import logging
import math
import queue
import threading
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from bci_online.acquisition.clock import now
from bci_online.control.evidence import GAIN
from bci_online.control.pipeline import BUSY_SHARE
from bci_online.decoding.model import ModelData
from bci_online.service.journal import Estimated

FRESH_SECONDS = 1 / GAIN  # an answer is one window, and counts for no more evidence than one
STALE_SECONDS = 1.0  # after which its window is too old to count at all
SLOW_CALLS = 3  # in a row, before the user is warned

log = logging.getLogger(__name__)


class Worker:
    """Stands in for a model's classifier, and runs the real one on a thread.

    Decode with the attribute `model`, a copy that has this stand-in. A window that ends while the
    thread is busy gets the previous answer.
    """

    def __init__(self, model: ModelData) -> None:
        self._own, self._fitted = model.recipe.classifier, model.classifier
        self._step = model.recipe.samples(model.rate)[1] / model.rate
        self._windows: queue.SimpleQueue[tuple[float, np.ndarray] | None] = queue.SimpleQueue()
        self._idle = threading.Event()
        self._none = np.full((1, len(model.classes)), np.nan)
        self._answer = -math.inf, self._none  # with the time until which it counts
        self.model = _with_classifier(model, self)
        self.note: Callable[[Estimated], object] = lambda entry: None  # for a journal

    def __enter__(self) -> None:
        self._idle.set()
        threading.Thread(target=self._work, daemon=True).start()

    def __exit__(self, *error: object) -> None:
        self._windows.put(None)

    def probabilities(self, _: object, features: np.ndarray) -> np.ndarray:
        """Give the newest answer for every window, shape (windows, classes). NaN if it is stale."""
        if self._idle.is_set():
            self._idle.clear()
            self._windows.put((now(), features[-1:]))
            self._idle.wait(BUSY_SHARE * self._step)
        until, answer = self._answer
        answer = answer if now() < until else self._none
        self.note(Estimated(answer[0].tolist()))
        return answer.repeat(len(features), 0)

    def _work(self) -> None:
        slow = 0
        while item := self._windows.get():
            time, window = item
            answer = self._own.probabilities(self._fitted, window)
            self._answer = min(now() + FRESH_SECONDS, time + STALE_SECONDS), answer
            cost = now() - time
            self._idle.set()
            slow = slow + 1 if cost > self._step or slow >= SLOW_CALLS else 0
            if slow == SLOW_CALLS:
                self._warn(cost)

    def _warn(self, cost: float) -> None:
        rate = 1 / (math.ceil(cost / self._step) * self._step)
        text = (
            f"The estimator is slow: a decision takes {1000 * cost:.0f} ms, so there will be "
            f"{rate:.1f} a second, not {1 / self._step:.0f}."
        )
        if cost > FRESH_SECONDS:
            text += f" That is too few to steer: make it take under {FRESH_SECONDS:.2f} s."
        log.warning("%s", text)
        warnings.warn(text, RuntimeWarning, stacklevel=1)


class RecordedWorker:
    """Gives again the `answers` that a `Worker` once gave. Its `model` and `note` are alike."""

    def __init__(self, model: ModelData, answers: Iterable[Estimated]) -> None:
        self._answers, self._none = iter(answers), Estimated([None] * len(model.classes))
        self.model = _with_classifier(model, self)
        self.note: Callable[[Estimated], object] = lambda entry: None

    def probabilities(self, _: object, features: np.ndarray) -> np.ndarray:
        self.note(answer := next(self._answers, self._none))
        return np.array([answer.probabilities], float).repeat(len(features), 0)


def _with_classifier(model: ModelData, classifier: Any) -> ModelData:
    return replace(model, recipe=msgspec.structs.replace(model.recipe, classifier=classifier))
