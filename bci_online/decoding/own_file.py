"""A user's fitted estimator as a member of a model's file, through skops. Nothing is pickled."""

import io
import logging
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from types import ModuleType
from typing import Any

from bci_online.errors import EstimatorError, InputError
from bci_online.wording import installing

MEMBER = "estimator.skops"

log = logging.getLogger(__name__)


def dumped(estimator: Any) -> tuple[bytes, dict[str, str]]:
    """Its member's content, and the releases of the libraries that it is made of."""
    skops = _skops()
    try:
        types = skops.get_untrusted_types(data=(content := skops.dumps(estimator)))
        if local := [each for each in types if each.startswith("__main__.") or "<" in each]:
            raise ValueError(f"no other program could find {', '.join(local)}")
        skops.loads(content, trusted=types)
    except Exception as error:  # whatever an estimator holds may refuse
        raise InputError(
            f"This estimator cannot be saved, as it could not be loaded again ({error}). Use "
            "only classes and functions that can be imported from a module, and no lambda."
        ) from None
    packages, releases = {"sklearn", *(each.partition(".")[0] for each in types)}, dict[str, str]()
    for package, distributions in packages_distributions().items():
        with suppress(PackageNotFoundError):
            releases |= {name: version(name) for name in distributions if package in packages}
    return content, releases


def loaded(content: bytes, releases: Mapping[str, str], trust: Collection[str], most: int) -> Any:
    """Nothing is imported or run unless each type, or a package that holds it, is in `trust`.

    It may unpack to `most` bytes.
    """
    skops = _skops()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > most:
            raise ValueError("it is too large")
    types = skops.get_untrusted_types(data=content)
    prefixes = tuple(f"{each}." for each in trust)
    if untrusted := [each for each in types if not f"{each}.".startswith(prefixes)]:
        packages = sorted({each.partition(".")[0] for each in types})
        raise EstimatorError(
            f"The model has its maker's own estimator, which would run {', '.join(untrusted)}. "
            f"If you trust its maker, give --trust {','.join(packages)}, or trust={packages}."
        )
    for name, then in releases.items():
        with suppress(PackageNotFoundError, ValueError):
            if (now := version(name)) != then:
                log.warning("The estimator was saved with %s %s, and this is %s.", name, then, now)
    try:
        return skops.loads(content, trusted=types)
    except (ImportError, AttributeError) as error:
        needed = ", ".join(f"{name} {then}" for name, then in releases.items())
        raise EstimatorError(
            f"The model's estimator cannot be loaded ({error}). Install what it was made with, "
            f"or put your own module on PYTHONPATH. It had {needed}."
        ) from None


def _skops() -> ModuleType:
    try:
        import skops.io
    except ImportError:
        raise EstimatorError(
            f"A model with your own estimator needs skops. Run: {installing('skops')}"
        ) from None
    return skops.io
