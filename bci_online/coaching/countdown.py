"""Counts down the first seconds of a run, in which the decoder gets used to today's signal."""

import logging
import math

from bci_online.acquisition.source import Connected
from bci_online.decoding.model import ModelData
from bci_online.language.words import BoardWords
from bci_online.service.message import Message
from bci_online.service.output import Output

SECONDS = 10.0

log = logging.getLogger(__name__)


def settling_seconds(model: ModelData) -> float:
    """Seconds of rest in which `model` adapts to the day's signal. Zero if it does not adapt."""
    return SECONDS if model.recipe.alignment else 0.0


class Countdown(Output):
    """Logs the countdown, and holds no command back. `left` is in whole seconds."""

    def __init__(self, model: ModelData) -> None:
        self.left = 0
        self._seconds, self._rate = settling_seconds(model), model.rate

    def connect(self, source: Connected) -> None:
        self._rate = source.rate

    def publish(self, message: Message) -> None:
        left = max(0, math.ceil(self._seconds - message.sample / self._rate))
        if left == self.left or not message.sample:
            return
        if not self.left:
            log.info("%s Ready in %d s.", BoardWords()["cue_settle"], left)
        elif left in (5, 3, 2, 1, 0):
            log.info(f"Ready in {left} s." if left else "Ready.")
        self.left = left
