"""From samples to features: the part of the decoder that training also uses on its own."""

import numpy as np

from bci_online.decoding.filters import FilterBank, band_pass, high_pass, notch, run_bank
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
        self._spatial: np.ndarray | None = None
        self._components, self._projected = self._buffer, 0  # which `_spatial` gives, so far

    def push(self, chunk: np.ndarray) -> None:
        """Filter (channels, samples). Windows can then end anywhere in this chunk."""
        count = chunk.shape[1]
        self.make_room(count)
        chunk = chunk if self._montage is None else self._montage @ chunk
        bank, chunk = self._bank, np.ascontiguousarray(chunk)
        run_bank(bank.sections, bank.state, chunk, self._buffer, self._filled)
        self._filled += count
        self.count += count

    def make_room(self, count: int) -> None:
        if self._filled + count > self._buffer.shape[2]:
            past = self.last(self._kept)
            if self._kept + count > self._buffer.shape[2]:
                self._buffer = np.zeros((*past.shape[:2], self._kept + count))
            self._buffer[..., : self._kept], self._filled, self._spatial = past, self._kept, None

    def last(self, count: int) -> np.ndarray:
        """A view (bands, channels, count) of the newest samples."""
        return self._buffer[..., self._filled - count : self._filled]

    def project(self, spatial: np.ndarray) -> None:
        """Bring the components up to date: only the new samples, if the filters are the same."""
        if spatial is not self._spatial:
            self._spatial, self._projected = spatial, 0
            self._components = np.zeros(
                (len(self._buffer), spatial.shape[-2], self._buffer.shape[2])
            )
        new = np.s_[..., self._projected : self._filled]
        np.matmul(spatial, self._buffer[new], out=self._components[new])
        self._projected = self._filled

    def features(self, spatial: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(ends, features) of the components that `spatial` gives, in the windows up to `ends`."""
        self.project(spatial)
        ends, parts = ends + (self._filled - self.count), []
        for feature in self._recipe.features:
            band = feature.on_channels
            rows = (
                self._buffer[[self._recipe.filters.bands.index(band)]] if band else self._components
            )
            parts.append(feature.compute(rows, ends, self._window, self._rate))
        return parts[0] if len(parts) == 1 else np.hstack(parts)
