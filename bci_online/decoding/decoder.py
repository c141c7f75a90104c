"""The decoder: chunks in, probabilities out, the same however the samples are chunked."""

from typing import NamedTuple

import numpy as np

from bci_online.decoding.alignment import Aligner
from bci_online.decoding.bands import Bands
from bci_online.decoding.features import Katz
from bci_online.decoding.model import Model
from bci_online.decoding.recipe import Recipe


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
        self.spatial, self.centre = model.spatial, np.zeros(model.means.shape[1])  # today's
        self._aligner = None
        if settings := model.recipe.alignment:
            self._aligner = Aligner(model, settings, self._block / model.rate)
            self.spatial, self.centre = self._aligner.filters, self._aligner.centre
        self._gauges = np.array([gauge.index for gauge in model.gauges], np.int64)
        self._features = np.full((1, len(self.centre)), np.nan)  # of the latest decisions
        self._block_is_clean = True
        self._lesson: tuple[np.ndarray, np.ndarray] | None = None  # a block's last decision

    @property
    def gauges(self) -> np.ndarray:
        """Those of the newest decision."""
        return self._features[-1, self._gauges]

    def push(self, chunk: np.ndarray, clean: np.ndarray) -> Decoded:
        """Decode finite samples (channels, n) in µV. The alignment learns from `clean` ones."""
        room = self._block - self.bands.count % self._block
        if len(clean) <= room:
            return self._push_within_block(chunk, clean)
        cuts = range(room, len(clean), self._block)
        parts = map(self._push_within_block, np.hsplit(chunk, cuts), np.split(clean, cuts))
        return Decoded(*map(np.concatenate, zip(*parts, strict=True)))

    def get_ready(self) -> None:
        """Do now what the next chunk would wait for. Calling it changes no result."""
        if self._lesson and (aligner := self._aligner):
            aligner.update(self.bands.last(self._block), *self._lesson)
            self.spatial, self.centre, self._lesson = aligner.filters, aligner.centre, None
        if self.bands.count % self._block == 0:
            self.bands.make_room(self._block)
            self.bands.project(self.spatial)

    def decide(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities and features for full windows that end in the newest chunk."""
        model, features = self._model, self.bands.features(self.spatial, ends)
        centred = features - self.centre
        return model.recipe.classifier.probabilities(model.classifier, centred), features

    def note(self, clean: bool, features: np.ndarray, probabilities: np.ndarray) -> None:
        """Keep what the alignment will learn from a chunk's decisions, if it was `clean`."""
        self._block_is_clean &= clean
        if not len(features):
            return
        self._features = features
        if self.bands.count % self._block == 0:
            if self._aligner and self._block_is_clean and self.bands.count >= self.window:
                self._lesson = features[-1], probabilities[-1].copy()
            self._block_is_clean = True

    def _push_within_block(self, chunk: np.ndarray, clean: np.ndarray) -> Decoded:
        if self._lesson:
            self.get_ready()
        bands, step = self.bands, self.step
        first = bands.count - bands.count % step + step
        bands.push(chunk)
        ends = np.arange(first, bands.count + 1, step)
        if len(ends) and first >= self.window:
            probabilities, features = self.decide(ends)
        else:
            probabilities = np.full((len(ends), len(self._model.classes)), np.nan)
            features = np.full((len(ends), len(self.centre)), np.nan)
            if (full := ends >= self.window).any():
                probabilities[full], features[full] = self.decide(ends[full])
        self.note(bool(clean.all()), features, probabilities)
        return Decoded(ends, probabilities, features.take(self._gauges, axis=1))


def as_dimensions(gauges: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Gauges as people know them: D, where the feature is log(D - 1)."""
    feature = recipe.features[0]
    logged = isinstance(feature, Katz) and feature.log and feature.pairs != "dfd"
    return 1 + np.exp(gauges) if logged else gauges
