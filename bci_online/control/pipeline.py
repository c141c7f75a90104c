"""The one path from raw samples to intents, for replay and live use alike."""

import logging
import time
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from bci_online.control import shortcut
from bci_online.control.check import SignalCheck
from bci_online.control.evidence import Evidence
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model import Model
from bci_online.decoding.resampling import Resampler

BUSY_SHARE = 0.4  # of the time, the most that deciding may take

log = logging.getLogger(__name__)


class Decisions(NamedTuple):
    samples: np.ndarray  # (decisions,): how many of the source's samples each had seen
    probabilities: np.ndarray  # (decisions, classes); NaN where they cannot be computed
    gauges: np.ndarray  # (decisions, tasks)
    clean: np.ndarray  # whether the window passed the signal check
    intents: np.ndarray  # a task's index, or -1


class Pipeline:
    """Signal check, resampling where the source's `rate` differs, decoder, evidence."""

    def __init__(self, model: Model, rate: float | None = None) -> None:
        self.rate = rate or model.rate
        self.check = SignalCheck(model.levels, self.rate, hold=model.recipe.window)
        self.decoder = Decoder(model)
        self.evidence = Evidence(model.thresholds, len(model.tasks), self.decoder.step / model.rate)
        self.clean = True  # whether the newest window is
        self._resampler = self._shortcut = None
        if self.rate == model.rate:
            self._shortcut = shortcut.settings(model)
        else:
            self._resampler = Resampler(self.rate, model.rate, len(model.channels))

    @property
    def ready(self) -> bool:
        """Whether a decision has had a full window."""
        count = self.decoder.bands.count
        return count - count % self.decoder.step >= self.decoder.window

    @property
    def wanted(self) -> int:
        """How many more samples the next decision needs."""
        count, step = self.decoder.bands.count, self.decoder.step
        end = count - count % step + step
        needed = int(self._resampler.needs(end)) if self._resampler else end
        return max(1, needed - self.check.count)

    def push(self, chunk: np.ndarray, sensitivity: float = 0.0) -> Decisions:
        """Take raw samples (channels, n) in µV."""
        signal, clean, finite = self.check(chunk)
        self.clean = bool(clean[-1]) if len(clean) else self.clean
        if self._resampler:
            signal, sources = self._resampler(signal)
            clean, finite = clean[sources], finite[sources]
        before = self.decoder.bands.count
        ends, probabilities, gauges = self.decoder.push(signal, clean)
        clean, finite = clean[ends - before - 1], finite[ends - before - 1]
        probabilities[~finite] = np.nan
        intents = self.evidence.push(probabilities, clean, sensitivity)
        samples = self._resampler.needs(ends) if self._resampler else ends
        return Decisions(samples, probabilities, gauges, clean, intents)

    def step(self, chunk: np.ndarray, sensitivity: float = 0.0) -> np.ndarray:
        """The probabilities of `push`, and sooner where `chunk` is just the `wanted` samples."""
        count, decoder, evidence = chunk.shape[1], self.decoder, self.evidence
        if not (self._shortcut and count == self.wanted and self.ready):
            return self.push(chunk, sensitivity).probabilities
        decoder.get_ready()
        features, probabilities, all_clean, self.clean, evidence.intent = shortcut.decide(
            np.ascontiguousarray(chunk),
            self._shortcut,
            self.check.advance(count),
            decoder.bands.advance(count, decoder.spatial),
            decoder.centre,
            evidence.arguments(sensitivity),
        )
        decoder.note(all_clean, features, probabilities)
        return probabilities


def warm_up(model: Model) -> Model:
    """Compile or load every kernel. Returns the model, slowed if it could not keep up here."""
    window, step, block = model.recipe.samples(model.rate)
    noise = np.random.default_rng(0).standard_normal((len(model.channels), window + block))
    noise *= model.levels[0, :, None]
    Resampler(2.0, 1.0, 2)(np.zeros((2, 8)))
    pipeline, costs = Pipeline(model), []
    pipeline.push(noise)
    for _ in range(5):
        start = time.thread_time()
        pipeline.step(noise[:, : pipeline.wanted])
        costs.append(time.thread_time() - start)
    cost = float(np.median(costs))
    if cost <= BUSY_SHARE * step / model.rate:
        return model
    log.warning(
        "A decision takes %.0f ms here, so there will be %.1f a second, not %.0f.",
        *(1000 * cost, BUSY_SHARE / cost, model.rate / step),
    )
    recipe = msgspec.structs.replace(model.recipe, decisions_per_second=BUSY_SHARE / cost)
    return replace(model, recipe=recipe)
