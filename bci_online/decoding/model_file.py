"""The model file: a zip of `model.json` and one `.npy` file for each array.

Nothing in it runs, unless it has a user's own estimator, and that has been trusted.
"""

import io
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta
from numba.core.errors import NumbaError

from bci_online.decoding import own_file
from bci_online.decoding.bands import Bands
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model import VERSION, Answers, Gauge, ModelData, Thresholds
from bci_online.decoding.own import Own, plain, with_estimator
from bci_online.decoding.recipe import Part, Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import MAX_USED, Reading
from bci_online.errors import EstimatorError, InputError
from bci_online.storage import atomic_write, bundled, version_of
from bci_online.wording import command

WITH_ESTIMATOR = 5  # the version of a file that has a user's own. All others keep theirs.
MAX_BYTES = 256 << 20
MAX_HEADER_BYTES = 1 << 20
MAX_WINDOW_VALUES = 1 << 23

_ARRAYS = ("levels", "montage", "covariance", "spatial")


class _Header(Part, frozen=True, kw_only=True):
    version: int
    recipe: Recipe
    rate: Annotated[float, Meta(ge=1, le=100_000)]
    channels: Annotated[tuple[str, ...], Meta(min_length=2, max_length=MAX_USED)]
    classes: Annotated[tuple[str, ...], Meta(min_length=2, max_length=5)]
    gauges: Annotated[tuple[Gauge, ...], Meta(max_length=4)]
    thresholds: Thresholds
    usable: bool
    reading: Reading
    joined: tuple[str, ...] = ()
    answers: Answers = Answers()


class _OwnHeader(_Header, frozen=True, kw_only=True):
    libraries: dict[str, str]  # their releases


_SETTINGS = _Header.__struct_fields__


def save_model(
    model: ModelData,
    path: Path,
    extras: Mapping[str, bytes] | None = None,
    before: Callable[[], None] = lambda: None,
) -> None:
    """`extras` are further members of the zip, by name, which `load_model` passes over.

    `before` is called once it is sure that the model can be saved.
    """
    settings, extras = {name: getattr(model, name) for name in _SETTINGS}, dict(extras or {})
    header, classifier = _Header(**settings), model.classifier
    if isinstance(model.recipe.classifier, Own):
        extras[own_file.MEMBER], libraries = own_file.dumped(classifier["estimator"])
        settings |= {"version": WITH_ESTIMATOR, "recipe": plain(model.recipe)}
        header, classifier = _OwnHeader(**settings, libraries=libraries), {}
    arrays = {name: getattr(model, name) for name in _ARRAYS}
    arrays |= {"means": model.means} if model.version == 1 else {}
    arrays |= {} if model.seen is None else {"seen": model.seen}
    arrays |= {f"classifier/{name}": array for name, array in classifier.items()}
    before()
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo has a fixed date, so equal models give equal files.
        text = msgspec.json.format(msgspec.json.encode(header))
        for name, content in {"model.json": text, **extras}.items():
            archive.writestr(zipfile.ZipInfo(name), content)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def model_file(path: Path) -> Path:
    """The name `simulator` stands for the bundled model."""
    is_bundled = str(path) == "simulator" and not path.is_file()
    return bundled("models") / "simulator.bci" if is_bundled else path


def load_model(path: Path, trust: Collection[str] | None = None) -> ModelData:
    """Open and check a model. A user's own estimator may run only the types in `trust`."""
    if not (path := model_file(path)).is_file():
        raise InputError(f"There is no model file {path}. Make one with `bci-online train`.")
    if _is_xdf(path):
        raise InputError(
            f"{path} is a recording, not a model. "
            f"Make a model of it with {command('train', path, '--out', path.with_suffix('.bci'))}."
        )
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError("it is too large")
        with zipfile.ZipFile(path) as archive:
            model = _read(archive, trust or ())
        _check(model)
    except EstimatorError:
        raise
    except _UNREADABLE as error:
        raise InputError(
            f"{path} is damaged, or no model that this version can use ({error}). "
            "Copy it again, or make one with `bci-online train`."
        ) from None
    return model


def load_extras(path: Path) -> dict[str, bytes]:
    """The further members of a file that `load_model` has opened."""
    with suppress(*_UNREADABLE), zipfile.ZipFile(path) as archive:
        own = ("model.json", own_file.MEMBER)
        names = [n for n in archive.namelist() if n not in own and not n.endswith(".npy")]
        return {name: archive.read(name) for name in names}
    return {}


def _is_xdf(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"XDF:"
    return False


_UNREADABLE = (
    *(OSError, EOFError, ValueError, LookupError, TypeError, RuntimeError, MemoryError),
    *(OverflowError, NumbaError, zipfile.BadZipFile, zlib.error, msgspec.MsgspecError),
)


def _read(archive: zipfile.ZipFile, trust: Collection[str]) -> ModelData:
    members = archive.infolist()
    if len(members) > 64 or sum(member.file_size for member in members) > MAX_BYTES:
        raise ValueError("it is too large")
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
        raise ValueError("it is compressed in an unusual way")
    with archive.open("model.json") as member:
        text = member.read(MAX_HEADER_BYTES)
    if (version := version_of(text)) not in range(1, WITH_ESTIMATOR + 1):
        raise ValueError(f"its format is version {version}: upgrade bci-online")
    header = msgspec.json.decode(text, type=_OwnHeader if version == WITH_ESTIMATOR else _Header)
    arrays = {
        member.filename.removesuffix(".npy"): _array(archive, member)
        for member in members
        if member.filename.endswith(".npy")
    }
    names = (*_ARRAYS, "means") if version == 1 else _ARRAYS
    model = ModelData(
        **{name: getattr(header, name) for name in _SETTINGS},
        **{name: arrays.pop(name).astype(np.float64) for name in names},  # type: ignore[arg-type]
        seen=arrays.pop("seen", None),
        classifier={name.removeprefix("classifier/"): array for name, array in arrays.items()},
    )
    if not isinstance(header, _OwnHeader):
        return model
    estimator = own_file.loaded(archive.read(own_file.MEMBER), header.libraries, trust, MAX_BYTES)
    fitted: dict[str, Any] = {"estimator": estimator, "classes": len(model.classes)}
    recipe = with_estimator(model.recipe, estimator)
    return replace(model, recipe=recipe, classifier=fitted, version=VERSION)


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(member) as file:
        content = io.BytesIO(file.read(member.file_size))
    array = np.lib.format.read_array(content, allow_pickle=False)
    if array.dtype.kind not in "fi" or not np.isfinite(array).all():
        raise ValueError(f"{member.filename} holds more than finite numbers")
    return array


def _check(model: ModelData) -> None:
    """Hold the parts against each other, then make one decision."""
    model.recipe.check(model.rate)
    bands, channels = len(model.recipe.filters.bands), len(model.channels)
    window, step, block = model.recipe.samples(model.rate)
    components = model.spatial.shape[1]
    shapes = [(2, channels), (channels, channels), (bands, channels, channels)]
    shapes += [(bands, components, channels)]
    if [getattr(model, name).shape for name in _ARRAYS] != shapes:
        raise ValueError("its arrays do not fit its channels and bands")
    if not 0 < bands * max(components, channels) * (window + block) <= MAX_WINDOW_VALUES:
        raise ValueError("its window is too large")
    if len(set(model.classes)) < len(model.classes) or REST in model.classes[:-1]:
        raise ValueError("its classes are not distinct tasks followed by rest")
    if model.thresholds.release > model.thresholds.onset or not (model.levels[0] > 0).all():
        raise ValueError("its thresholds or levels are impossible")
    noise = np.random.default_rng(0).standard_normal((channels, window + block + step))
    parts = Bands(model.recipe, model.rate, model.montage, model.spatial)
    parts.push(noise)
    features = parts.features(np.array([window]))
    if model.version == 1 and model.means.shape != (2, features.shape[1]):
        raise ValueError("its means do not fit its features")
    probabilities = model.recipe.classifier.probabilities(model.classifier, features)
    if probabilities.shape != (1, len(model.classes)) or not np.isclose(probabilities.sum(), 1):
        raise ValueError("its classifier does not fit its classes")
    Decoder(model).push(noise, np.ones(noise.shape[1], bool))  # the alignment learns once too
