"""From samples to features: the part of the decoder that training also uses on its own."""

import numpy as np

from bci_online.compiling import kernel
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
        # (bands, samples, channels): a chunk then touches few pages, which matters when run cold.
        self._buffer = np.zeros((len(cascades), self._kept + block, len(montage)))
        self._filled = self._kept
        self._spatial: np.ndarray | None = None
        self._components, self._projected = np.zeros((0, 0, 0)), 0  # which `_spatial` gives, so far

    def push(self, chunk: np.ndarray) -> None:
        """Filter (channels, samples). Windows can then end anywhere in this chunk."""
        chunk = chunk if self._montage is None else self._montage @ chunk
        run_bank(np.ascontiguousarray(chunk), *self._advance(chunk.shape[1]))

    def advance(self, count: int, spatial: np.ndarray) -> tuple:
        """Count that many samples as pushed and projected, and give what `extend` needs for it."""
        self.make_room(count)
        self.project(spatial)
        self._projected += count
        return *self._advance(count), spatial, self._components

    def make_room(self, count: int) -> None:
        bands, capacity, channels = self._buffer.shape
        if self._filled + count > capacity:
            past = self.last(self._kept).mT
            if self._kept + count > capacity:
                self._buffer = np.zeros((bands, self._kept + count, channels))
            self._buffer[:, : self._kept], self._filled, self._spatial = past, self._kept, None

    def last(self, count: int) -> np.ndarray:
        """A view (bands, channels, count) of the newest samples."""
        return self._buffer[:, self._filled - count : self._filled].mT

    def project(self, spatial: np.ndarray) -> None:
        """Bring the components up to date: only the new samples, if the filters are the same."""
        if spatial is not self._spatial:
            self._spatial, self._components = spatial, spatial @ self._buffer.mT
        elif self._projected < self._filled:
            new = slice(self._projected, self._filled)
            np.matmul(spatial, self._buffer[:, new].mT, out=self._components[..., new])
        self._projected = self._filled

    def features(self, spatial: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(ends, features) of the components that `spatial` gives, in the windows up to `ends`."""
        self.project(spatial)
        ends, parts = ends + (self._filled - self.count), []
        for feature in self._recipe.features:
            rows = self._components
            if band := feature.on_channels:
                rows = self._buffer[None, self._recipe.filters.bands.index(band)].mT.copy()
            parts.append(feature.compute(rows, ends, self._window, self._rate))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _advance(self, count: int) -> tuple:
        self.make_room(count)
        self._filled += count
        self.count += count
        return self._bank.sections, self._bank.state, self._buffer, self._filled - count


@kernel
def extend(
    chunk: np.ndarray,
    sections: np.ndarray,
    state: np.ndarray,
    buffer: np.ndarray,
    start: int,
    spatial: np.ndarray,
    components: np.ndarray,
) -> tuple[np.ndarray, int]:
    """Filter and project a short chunk. Returns the components as rows, and where they now end."""
    run_bank(chunk, sections, state, buffer, start)
    end = start + chunk.shape[1]
    for band, row in np.ndindex(spatial.shape[:2]):
        for t in range(start, end):
            value = 0.0
            for c in range(spatial.shape[2]):
                value += spatial[band, row, c] * buffer[band, t, c]
            components[band, row, t] = value
    return components.reshape(-1, components.shape[2]), end
