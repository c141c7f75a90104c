"""The one path from raw samples to intents, for replay and live use alike."""

import logging
import time
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from bci_online.control.check import Checked, SignalCheck
from bci_online.control.electrodes import Electrodes
from bci_online.control.evidence import Evidence
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model import ModelData
from bci_online.decoding.resampling import Resampler

BUSY_SHARE = 0.4  # of the time, the most that deciding may take

log = logging.getLogger(__name__)


class Decisions(NamedTuple):
    samples: np.ndarray  # (decisions,): how many of the source's samples each had seen
    probabilities: np.ndarray  # (decisions, classes); NaN where they cannot be computed
    gauges: np.ndarray  # (decisions, tasks)
    clean: np.ndarray  # whether the window passed the signal check, and was not disturbed
    intents: np.ndarray  # a task's index, or -1


class Pipeline:
    """Signal check, resampling where the source's `rate` differs, decoder, evidence."""

    def __init__(self, model: ModelData, rate: float | None = None) -> None:
        self.rate = rate or model.rate
        recipe = model.recipe
        self.check = SignalCheck(model.levels, self.rate, recipe.window, recipe.filters.notches)
        self.decoder = Decoder(model)
        self.electrodes = Electrodes(len(model.channels), self.decoder.do_without)
        self.check.ignored = self.electrodes.ignored
        self.evidence = Evidence(model.thresholds, len(model.tasks), self.decoder.step / model.rate)
        self.clean = self.aligned = True  # the newest window, by the check and by the decoder
        self._follows_gain = bool(recipe.alignment)
        self._resampler = None
        if self.rate != model.rate:
            self._resampler = Resampler(self.rate, model.rate, len(model.channels))
        # The electrodes are reviewed at fixed samples, so that chunking changes nothing.
        self._period = max(1, round(self.decoder.block * self.rate / model.rate))
        self._review_at = self._period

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
        if self.check.count == self._review_at:
            self.get_ready()
        if chunk.shape[1] > (room := self._review_at - self.check.count):
            pieces = np.hsplit(chunk, range(room, chunk.shape[1], self._period))
            parts = [self.push(piece, sensitivity) for piece in pieces]
            return Decisions(*map(np.concatenate, zip(*parts, strict=True)))
        return self.decide(self.check(chunk), sensitivity)

    def decide(self, checked: Checked, sensitivity: float = 0.0) -> Decisions:
        """The rest of `push`, for samples that have been through a check already."""
        signal, clean, finite = checked
        self.clean = clean.item(-1) if len(clean) else self.clean
        if self._resampler:
            signal, sources = self._resampler(signal)
            clean, finite = clean[sources], finite[sources]
        step = self.decoder.step
        deciding = slice(step - 1 - self.decoder.bands.count % step, None, step)
        ends, probabilities, gauges, aligned = self.decoder.push(signal, clean)
        self.aligned = aligned.item(-1) if len(aligned) else self.aligned
        clean = clean[deciding] & aligned
        if b"\0" in clean.tobytes():
            probabilities[~finite[deciding]] = np.nan
        intents = self.evidence.push(probabilities, clean, sensitivity)
        samples = self._resampler.needs(ends) if self._resampler else ends
        return Decisions(samples, probabilities, gauges, clean, intents)

    def get_ready(self) -> None:
        """Do now what the next chunk would wait for. Calling it changes no result."""
        self.decoder.get_ready()
        if self.check.count == self._review_at:
            self._review_at += self._period
            faulty = self.check.faulty()
            is_noise = bool(np.count_nonzero(faulty)) and self.check.only_noise()
            self.electrodes.review(faulty, self._period / self.rate, is_noise)
            self.check.review_gain(self._period / self.rate, self._follows_gain)


def warm_up(model: ModelData, may_slow: bool = True) -> ModelData:
    """Compile or load every kernel. Returns the model, slowed if it could not keep up here."""
    window, step, block = model.recipe.samples(model.rate)
    noise = np.random.default_rng(0).standard_normal((len(model.channels), window + block))
    noise *= model.levels[0, :, None]
    Resampler(2.0, 1.0, 2)(np.zeros((2, 8)))
    pipeline, costs = Pipeline(model), []
    pipeline.push(noise)
    if not may_slow:
        return model
    for _ in range(5):
        start = time.thread_time()
        pipeline.push(noise[:, : pipeline.wanted])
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
