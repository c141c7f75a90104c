"""A real-time motor-imagery brain-computer interface.

Its Python interface is loaded on first use, so that `bci_online.client` needs only ZeroMQ.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_online.api.comparing import compare
    from bci_online.api.model import Model, load
    from bci_online.api.recording import Recording, read
    from bci_online.api.serving import serve
    from bci_online.api.training import evaluate, train

__all__ = ["Model", "Recording", "compare", "evaluate", "load", "read", "serve", "train"]

_MODULES = {
    **dict.fromkeys(["Model", "load"], "model"),
    **dict.fromkeys(["Recording", "read"], "recording"),
    **dict.fromkeys(["evaluate", "train"], "training"),
    "compare": "comparing",
    "serve": "serving",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())  # nothing is printed unless asked

if not TYPE_CHECKING:  # or a type checker would let any name pass

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
