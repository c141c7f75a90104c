"""The decoder: chunks in, probabilities out, the same however the samples are chunked."""

from typing import NamedTuple

import numpy as np

from bci_online.decoding.alignment import Aligner
from bci_online.decoding.features import Katz
from bci_online.decoding.filters import FilterBank, band_pass, high_pass, notch
from bci_online.decoding.model import Model
from bci_online.decoding.recipe import Recipe


class Bands:
    """A recipe's bands of a signal, with enough of their past for a window."""

    def __init__(self, recipe: Recipe, rate: float, montage: np.ndarray) -> None:
        filters = recipe.filters
        shared = [high_pass(filters.high_pass, rate)] if filters.high_pass else []
        shared += [notch(hertz, rate) for hertz in filters.notches if hertz < rate / 2]
        cascades = [np.vstack([*shared, band_pass(b, rate, filters.order)]) for b in filters.bands]
        self.count = 0  # samples so far
        self._recipe, self._rate = recipe, rate
        self._montage = None if filters.reference == "none" else montage
        self._bank = FilterBank(cascades, len(montage))
        self._window, _, block = recipe.samples(rate)
        self._kept = max(self._window, block)
        self._buffer = np.zeros((len(cascades), len(montage), self._kept + block))
        self._filled = self._kept

    def push(self, chunk: np.ndarray) -> None:
        """Filter (channels, samples). Windows can then end anywhere in this chunk."""
        count = chunk.shape[1]
        if self._filled + count > self._buffer.shape[2]:
            past = self.last(self._kept)
            if self._kept + count > self._buffer.shape[2]:
                self._buffer = np.empty((*past.shape[:2], self._kept + count))
            self._buffer[..., : self._kept], self._filled = past, self._kept
        chunk = chunk if self._montage is None else self._montage @ chunk
        self._buffer[..., self._filled : self._filled + count] = self._bank(chunk)
        self._filled += count
        self.count += count

    def last(self, count: int) -> np.ndarray:
        """A view (bands, channels, count) of the newest samples."""
        return self._buffer[..., self._filled - count : self._filled]

    def features(self, spatial: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(ends, features) of the components that `spatial` gives, in the windows up to `ends`."""
        start = int(ends[0]) - self._window
        channels = self.last(self.count - start)
        components, parts = spatial @ channels, []
        for feature in self._recipe.features:
            band = feature.on_channels
            rows = channels[[self._recipe.filters.bands.index(band)]] if band else components
            parts.append(feature.compute(rows, ends - start, self._window, self._rate))
        return parts[0] if len(parts) == 1 else np.hstack(parts)


class Decoded(NamedTuple):
    ends: np.ndarray  # (decisions,): how many samples each had seen
    probabilities: np.ndarray  # (decisions, classes); NaN until the window is full
    gauges: np.ndarray  # (decisions, tasks)


class Decoder:
    """One decision for each step of samples."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.window, self.step, self._block = model.recipe.samples(model.rate)
        self.bands = Bands(model.recipe, model.rate, model.montage)
        self._gauges = np.array([gauge.index for gauge in model.gauges], np.int64)
        self._block_is_clean = True
        self._aligner = None
        if settings := model.recipe.alignment:
            seconds = self._block / model.rate
            self._aligner = Aligner(model, settings, seconds)

    def push(self, chunk: np.ndarray, clean: np.ndarray) -> Decoded:
        """Decode finite samples (channels, n) in µV. The alignment learns from `clean` ones."""
        parts: list[Decoded] = []
        start, total = 0, chunk.shape[1]
        while start < total or not parts:
            stop = start + self._block - self.bands.count % self._block
            parts.append(self._push_within_block(chunk[:, start:stop], clean[start:stop]))
            start = stop
        return (
            parts[0] if len(parts) == 1 else Decoded(*map(np.concatenate, zip(*parts, strict=True)))
        )

    def decide(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities and features for full windows that end in the newest chunk."""
        model, aligner = self._model, self._aligner
        features = self.bands.features(aligner.filters if aligner else model.spatial, ends)
        centred = features - aligner.centre if aligner else features
        return model.recipe.classifier.probabilities(model.classifier, centred), features

    def _push_within_block(self, chunk: np.ndarray, clean: np.ndarray) -> Decoded:
        bands, step = self.bands, self.step
        first = bands.count - bands.count % step + step
        bands.push(chunk)
        ends = np.arange(first, bands.count + 1, step)
        if len(ends) and first >= self.window:
            probabilities, features = self.decide(ends)
        else:
            probabilities = np.full((len(ends), len(self._model.classes)), np.nan)
            features = np.full((len(ends), self._model.means.shape[1]), np.nan)
            if (full := ends >= self.window).any():
                probabilities[full], features[full] = self.decide(ends[full])

        self._block_is_clean &= bool(clean.all())
        if len(ends) and bands.count % self._block == 0:
            if self._aligner and self._block_is_clean and bands.count >= self.window:
                self._aligner.update(bands.last(self._block), features[-1], probabilities[-1])
            self._block_is_clean = True
        return Decoded(ends, probabilities, features[:, self._gauges])


def as_dimensions(gauges: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Gauges as people know them: D, where the feature is log(D - 1)."""
    feature = recipe.features[0]
    logged = isinstance(feature, Katz) and feature.log and feature.pairs != "dfd"
    return 1 + np.exp(gauges) if logged else gauges
