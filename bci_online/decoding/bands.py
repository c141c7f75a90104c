"""From samples to features: the part of the decoder that training also uses on its own."""

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.filters import FilterBank, band_pass, high_pass, notch, run_bank
from bci_online.decoding.recipe import Recipe

LONG = 40  # samples, from which a matrix product beats our own loop
SPARE_BLOCKS = 4  # of room, so that the past is seldom moved


class Bands:
    """A recipe's bands of a signal and their components, with enough past for a window.

    `spatial` (bands, components, channels) makes the components. Without it there are none.
    """

    def __init__(
        self, recipe: Recipe, rate: float, montage: np.ndarray, spatial: np.ndarray | None = None
    ) -> None:
        filters = recipe.filters
        shared = [high_pass(filters.high_pass, rate)] if filters.high_pass else []
        shared += [notch(hertz, rate) for hertz in filters.notches if hertz < rate / 2]
        cascades = [np.vstack([*shared, band_pass(b, rate, filters.order)]) for b in filters.bands]
        self.count = 0  # samples so far
        self._recipe, self._rate = recipe, rate
        self._montage = None if filters.reference == "none" else montage
        self._bank = FilterBank(cascades, len(montage))
        self._window, _, block = recipe.samples(rate)
        self._filled = self._kept = max(self._window, block)
        spatial = np.zeros((0, len(montage))) if spatial is None else spatial
        self._spatial = np.broadcast_to(spatial, (len(cascades), *spatial.shape[-2:])).copy()
        self._allocate(self._kept + SPARE_BLOCKS * block)

    def push(self, chunk: np.ndarray) -> None:
        """Filter (channels, samples). Windows can then end anywhere in this chunk."""
        chunk = np.ascontiguousarray(chunk if self._montage is None else self._montage @ chunk)
        count, bank = chunk.shape[1], self._bank
        self.make_room(count)
        if count < LONG:
            buffers = self._buffer, self._components, self._filled
            _extend(chunk, bank.sections, bank.state, self._spatial, *buffers)
        else:
            run_bank(chunk, bank.sections, bank.state, self._buffer, self._filled)
            self._project(slice(self._filled, self._filled + count))
        self._filled += count
        self.count += count

    def aim(self, spatial: np.ndarray) -> None:
        """Change the spatial filters, for the window's past too."""
        if spatial is not self._spatial:
            self._spatial = spatial
            self._project(slice(self._filled - self._kept, self._filled))

    def make_room(self, count: int) -> None:
        if self._filled + count > self._buffer.shape[1]:
            past = slice(self._filled - self._kept, self._filled)
            signals, components = self._buffer[:, past], self._components[..., past]
            if self._kept + count > self._buffer.shape[1]:
                self._allocate(self._kept + count)
            self._buffer[:, : self._kept], self._components[..., : self._kept] = signals, components
            self._filled = self._kept

    def last(self, count: int) -> np.ndarray:
        """A view (bands, channels, count) of the newest samples."""
        return self._buffer[:, self._filled - count : self._filled].mT

    def features(self, ends: np.ndarray) -> np.ndarray:
        """(ends, features) of the windows up to `ends`."""
        ends, parts = ends + (self._filled - self.count), []
        for feature in self._recipe.features:
            rows = self._components
            if band := feature.on_channels:
                rows = self._buffer[None, self._recipe.filters.bands.index(band)].mT.copy()
            parts.append(feature.compute(rows, ends, self._window, self._rate))
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _project(self, samples: slice) -> None:
        np.matmul(self._spatial, self._buffer[:, samples].mT, out=self._components[..., samples])

    def _allocate(self, samples: int) -> None:
        bands, components, channels = self._spatial.shape
        # Time comes before channels: a chunk then touches few pages, which matters when run cold.
        self._buffer = np.zeros((bands, samples, channels))
        self._components = np.zeros((bands, components, samples))


@kernel
def _extend(
    chunk: np.ndarray,
    sections: np.ndarray,
    state: np.ndarray,
    spatial: np.ndarray,
    buffer: np.ndarray,
    components: np.ndarray,
    start: int,
) -> None:
    """Filter `chunk` into `buffer`, and project it into `components`, from sample `start` on."""
    run_bank(chunk, sections, state, buffer, start)
    for band, row in np.ndindex(spatial.shape[:2]):
        weights = spatial[band, row]
        for t in range(start, start + chunk.shape[1]):
            value, sample = 0.0, buffer[band, t]
            for c in range(len(weights)):
                value += weights[c] * sample[c]
            components[band, row, t] = value
