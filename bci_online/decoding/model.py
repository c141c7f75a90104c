"""A trained model: plain settings and arrays."""

from dataclasses import dataclass, field
from hashlib import sha256
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.decoding.recipe import Part, Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading

VERSION = 4
SWITCH = "switch"  # the class into which `train --switch` joins the tasks

Probability = Annotated[float, Meta(ge=0.01, le=0.999)]
Matrix = tuple[tuple[Annotated[float, Meta(ge=-1e6, le=1e6)], ...], ...]


class Thresholds(Part, frozen=True, kw_only=True):
    """How evidence becomes an intent."""

    smoothing: Annotated[float, Meta(ge=0.01, le=60)] | None = None  # seconds; only in version 1
    onset: Probability = 0.93
    release: Probability = 0.83
    floor: Annotated[float, Meta(ge=-3, le=3)] | None = None  # only in versions 2 and 3
    spread: Annotated[float, Meta(ge=0, le=5)] | None = None  # of the log-odds in calibration


class Answers(Part, frozen=True, kw_only=True):
    """What a person's answers looked like in calibration. Without `moments`, they are the usual."""

    moments: Matrix = ()  # of one question: see `selection.answers`
    # Only version 3 measured these.
    clarity: Annotated[float, Meta(ge=0.05, le=2)] = 0.5  # standard deviations, for their answer
    noise: Annotated[float, Meta(ge=0.1, le=10)] = 1.0  # seconds to an independent look at rest


class Gauge(Part, frozen=True, kw_only=True):
    """The feature that best shows one task, for displays."""

    label: str
    index: Annotated[int, Meta(ge=0)]


@dataclass(frozen=True, eq=False)
class ModelData:
    recipe: Recipe
    rate: float
    channels: tuple[str, ...]
    classes: tuple[str, ...]  # the tasks, then rest if it was learned
    levels: np.ndarray  # (2, channels), µV RMS in calibration: from 8 to 30 Hz, and of hum
    montage: np.ndarray  # (channels, channels)
    covariance: np.ndarray  # (bands, channels, channels), where the alignment starts
    spatial: np.ndarray  # (bands, components, channels), applied after alignment
    classifier: dict[str, np.ndarray]
    gauges: tuple[Gauge, ...] = ()
    thresholds: Thresholds = Thresholds()
    answers: Answers = Answers()
    usable: bool = False  # whether it beat chance in cross-validation
    reading: Reading = Reading()
    joined: tuple[str, ...] = ()  # the tasks that were joined into its one task, `switch`
    seen: np.ndarray | None = None  # the fingerprint of the signal that it was trained on
    version: int = VERSION
    # Only in version 1: the features' means (2, features) in calibration, overall and at rest.
    means: np.ndarray = field(default_factory=lambda: np.zeros((2, 0)))

    @property
    def tasks(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name != REST)

    @property
    def fingerprint(self) -> str:
        """The same for a model and its file, and different for any that decides otherwise."""
        arrays = (np.ascontiguousarray(each) for each in (self.levels, self.spatial))
        settings = msgspec.json.encode([self.classes, self.thresholds, self.answers])
        return sha256(b"".join(map(bytes, arrays)) + settings).hexdigest()[:24]

    @property
    def remembered(self) -> Reading:
        """How to read another recording or stream for this model."""
        return msgspec.structs.replace(self.reading, channels=self.channels)
