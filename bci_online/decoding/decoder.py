"""The decoder: chunks in, probabilities out, the same however the samples are chunked."""

from typing import NamedTuple

import numpy as np

from bci_online.decoding.alignment import Aligner
from bci_online.decoding.bands import Bands
from bci_online.decoding.features import Katz
from bci_online.decoding.model import ModelData
from bci_online.decoding.own import Windows
from bci_online.decoding.recipe import Recipe
from bci_online.decoding.version_1 import GatedAligner

SPARE = 0.2  # the share of what the classifier weighs that it can do without


class Decoded(NamedTuple):
    ends: np.ndarray  # (decisions,): how many samples each had seen
    probabilities: np.ndarray  # (decisions, classes); NaN until the window is full
    gauges: np.ndarray  # (decisions, tasks)
    aligned: np.ndarray  # (decisions,): false while the alignment finds the signal disturbed


class Decoder:
    """One decision for each step of samples."""

    def __init__(self, model: ModelData) -> None:
        self._model = model
        self.window, self.step, self.block = model.recipe.samples(model.rate)
        self._aligner = None
        if settings := model.recipe.alignment:
            kind = GatedAligner if model.version == 1 else Aligner
            self._aligner = kind(model, settings, self.block / model.rate)
        spatial = self._aligner.filters if self._aligner else model.spatial
        self.bands = Bands(model.recipe, model.rate, model.montage, spatial)
        self._gauges = np.array([gauge.index for gauge in model.gauges], np.int64)
        self.gauges = np.full(len(self._gauges), np.nan)  # those of the newest decision
        self.features: np.ndarray | None = None  # likewise, unless they are a user's own
        self._is_own = isinstance(model.recipe.features[0], Windows)
        self._block_is_clean = True
        self._lesson: tuple[np.ndarray, np.ndarray] | None = None  # a block's last decision

    def push(self, chunk: np.ndarray, clean: np.ndarray) -> Decoded:
        """Decode finite samples (channels, n) in µV. The alignment learns from `clean` ones."""
        bands, step = self.bands, self.step
        if len(clean) > (room := self.block - bands.count % self.block):
            cuts = range(room, len(clean), self.block)
            parts = map(self.push, np.hsplit(chunk, cuts), np.split(clean, cuts))
            return Decoded(*map(np.concatenate, zip(*parts, strict=True)))
        if self._lesson:
            self.get_ready()
        first = bands.count - bands.count % step + step
        bands.push(chunk)
        ends = np.arange(first, bands.count + 1, step)
        self._block_is_clean &= b"\0" not in clean.tobytes()  # quicker than `all` on cold caches
        decided = self._decide(ends) if first >= self.window and len(ends) else self._begin(ends)
        if len(clean) == room:
            self._block_is_clean = True
        return decided

    def catch_up(self, signal: np.ndarray, clean: np.ndarray) -> None:
        """Begin as `push` would with these whole blocks, but undecided. Not for version 1."""
        aligner = self._aligner if isinstance(self._aligner, Aligner) else None
        for end in range(self.block, len(clean) + 1, self.block):
            self.bands.push(signal[:, end - self.block : end])
            if aligner and end >= self.window and clean[end - self.block : end].all():
                aligner.update(self.bands.last(self.block))
        if aligner:
            self.bands.aim(aligner.filters)

    def get_ready(self) -> None:
        """Do now what the next chunk would wait for. Calling it changes no result."""
        if self._lesson and self._aligner:
            self._aligner.update(self.bands.last(self.block), *self._lesson)
            self.bands.aim(self._aligner.filters)
        self._lesson = None
        if self.bands.count % self.block == 0:
            self.bands.make_room(self.block)

    def do_without(self, lost: np.ndarray) -> bool:
        """Use all channels but those that `lost` marks, if the model can spare them."""
        aligner, recipe = self._aligner, self._model.recipe
        # A reference, or a feature of the channels themselves, would let a lost one back in.
        leaks = recipe.filters.reference != "none" or any(f.on_channels for f in recipe.features)
        if leaks or not isinstance(aligner, Aligner) or (~lost).sum() < 2:
            return False
        self.get_ready()
        if lost.any() and self._weighed(1 - aligner.kept(lost).ravel()) > SPARE:
            return False
        aligner.do_without(lost)
        self.bands.aim(aligner.filters)
        return True

    def _weighed(self, shares: np.ndarray) -> float:
        """The mean over the components, each counting as it does in a linear classifier."""
        weights = self._model.classifier.get("weights", np.empty((0, 0)))
        if len(weights) != len(shares):
            return float(shares.mean())
        return float(np.average(shares, weights=weights.var(axis=1) + 1e-30))

    def _decide(self, ends: np.ndarray) -> Decoded:
        """For full windows that end in the newest chunk."""
        model, features = self._model, self.bands.features(ends)
        centre = self._aligner and self._aligner.centre
        inputs = features if centre is None else features - centre
        probabilities = model.recipe.classifier.probabilities(model.classifier, inputs)
        gauges = features.take(self._gauges, axis=1)
        self.gauges, self.features = gauges[-1], None if self._is_own else inputs[-1]
        if self._block_is_clean and self.bands.count % self.block == 0:
            self._lesson = features[-1], probabilities[-1].copy()
        aligned = np.full(len(ends), not (self._aligner and self._aligner.disturbed))
        return Decoded(ends, probabilities, gauges, aligned)

    def _begin(self, ends: np.ndarray) -> Decoded:
        """For a chunk with no decision, or with some before the window is full."""
        probabilities = np.full((len(ends), len(self._model.classes)), np.nan)
        gauges = np.full((len(ends), len(self._gauges)), np.nan)
        if (full := ends >= self.window).any():
            _, probabilities[full], gauges[full], _ = self._decide(ends[full])
        return Decoded(ends, probabilities, gauges, np.ones(len(ends), bool))


def as_dimensions(gauges: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Gauges as people know them: D, where the feature is log(D - 1)."""
    feature = recipe.features[0]
    logged = isinstance(feature, Katz) and feature.log and feature.pairs != "dfd"
    return 1 + np.exp(gauges) if logged else gauges
