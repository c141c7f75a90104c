"""A recipe: which parts a decoder is made of. docs/recipes.md describes the format."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from bci_online.decoding.classifiers import Classifier, Positive
from bci_online.decoding.features import Feature
from bci_online.errors import InputError
from bci_online.storage import load_toml

Hertz = Annotated[float, Meta(ge=0.01, le=10_000)]
Share = Annotated[float, Meta(ge=1e-9, le=1)]
Window = Annotated[float, Meta(ge=0.05, le=10)]
Bands = Annotated[tuple[tuple[Hertz, Hertz], ...], Meta(min_length=1, max_length=64)]

BLOCK_SECONDS = 0.5  # between updates of the alignment


class Part(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class Filters(Part, frozen=True, kw_only=True):
    reference: Literal["none", "average", "laplacian"] = "none"
    high_pass: Hertz | None = None
    notches: Annotated[tuple[Hertz, ...], Meta(max_length=8)] = ()
    bands: Bands
    order: Annotated[int, Meta(ge=1, le=8)] = 2

    def __post_init__(self) -> None:
        if any(low >= high for low, high in self.bands):
            raise ValueError("each of `bands` must be [low, high], with low below high")


class Alignment(Part, frozen=True, kw_only=True):
    memory: Annotated[float, Meta(ge=1, le=1e6)] = 120.0  # seconds
    shrinkage: Share = 0.01
    mu_below: Hertz | None = None  # with few channels, a fall in bands below this is no disturbance


class Csp(Part, frozen=True, kw_only=True):
    per_pair: Annotated[int, Meta(ge=1, le=22)] = 4  # filters for each pair of tasks
    against_rest: Annotated[int, Meta(ge=0, le=22)] = 2  # for each task
    shrinkage: Share = 1e-6


class Tangent(Part, frozen=True, kw_only=True):
    """Spatial filters from a logistic regression in the covariances' tangent space."""

    per_class: Annotated[int, Meta(ge=1, le=22)] = 4
    C: Positive = 0.006


class Search(Part, frozen=True, kw_only=True):
    """Alternatives that training chooses among, from the calibration alone."""

    bands: Annotated[tuple[Bands, ...], Meta(max_length=1000)] = ()
    lows: Annotated[tuple[Hertz, ...], Meta(max_length=200)] = ()  # with `widths`, a grid of bands
    widths: Annotated[tuple[Hertz, ...], Meta(max_length=20)] = ()
    windows: Annotated[tuple[Window, ...], Meta(max_length=100)] = ()
    classifiers: Annotated[tuple[Classifier, ...], Meta(max_length=100)] = ()

    def __post_init__(self) -> None:
        if bool(self.lows) != bool(self.widths):
            raise ValueError("`lows` and `widths` go together: give both, or neither")
        if any(low >= high for bands in self.bands for low, high in bands):
            raise ValueError("each of `bands` must be [low, high], with low below high")

    def all_bands(self, rate: float) -> list[Bands]:
        """`bands`, then as much of the grid as a signal at this rate can hold."""
        grid = [(low, low + width) for width in self.widths for low in self.lows]
        return [*self.bands, *((band,) for band in grid if band[1] < rate / 2)]


class Recipe(Part, frozen=True, kw_only=True):
    version: Literal[1] = 1
    description: str = ""
    window: Window = 1.0  # seconds
    decisions_per_second: Annotated[float, Meta(ge=0.1, le=64)] = 32.0
    span: tuple[float, float] | None = None  # the default for --span
    training_step: Annotated[float, Meta(ge=0.01, le=60)] = 0.25  # seconds between windows
    rest_class: bool = True
    filters: Filters
    alignment: Alignment | None = None
    csp: Csp | None = None
    tangent: Tangent | None = None
    features: Annotated[tuple[Feature, ...], Meta(min_length=1, max_length=16)]
    classifier: Classifier
    search: Search | None = None

    def __post_init__(self) -> None:
        if self.tangent and not self.alignment:
            raise ValueError("`tangent` needs `alignment`: add that table, or remove `tangent`")

    @property
    def longest_window(self) -> float:
        return max((self.window, *(self.search.windows if self.search else ())))

    def samples(self, rate: float) -> tuple[int, int, int]:
        """The lengths of a window, of the step between decisions, and of a block of steps."""
        step = max(1, round(rate / self.decisions_per_second))
        return round(self.window * rate), step, step * max(1, round(BLOCK_SECONDS * rate / step))

    def check(self, rate: float) -> None:
        """Refuse a recipe that cannot work at this sampling rate."""
        search = self.search or Search()
        edges = {
            "filters.bands": [high for _, high in self.filters.bands],
            "filters.high_pass": [self.filters.high_pass or 0],
            "search.bands": [high for bands in search.bands for _, high in bands],
            "search.lows": [min(search.lows, default=0) + min(search.widths, default=0)],
        }
        for field, frequencies in edges.items():
            if (highest := max(frequencies, default=0)) >= rate / 2:
                raise InputError(
                    f"The recipe's `{field}` reaches {highest:g} Hz, but a signal at {rate:g} Hz "
                    f"ends at {rate / 2:g} Hz. Lower it, or record at a higher rate."
                )
        try:
            for feature in self.features:
                choices = [self.filters.bands, *search.all_bands(rate)]
                if feature.on_channels and any(feature.on_channels not in b for b in choices):
                    raise ValueError("`on_channels` is not among its bands: add it to them")
                feature.check(round(min((self.window, *search.windows)) * rate), rate)
        except ValueError as error:
            raise InputError(f"The recipe's {error}.") from None


def load_recipe(name: str | Path = "default") -> Recipe:
    return load_toml(name, Recipe, "models")
