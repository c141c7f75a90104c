"""How the numerical loops are compiled."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

log = logging.getLogger(__name__)


class _Notice(event.Listener):
    """Says, once, why the first run after an installation keeps its user waiting."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].__module__ or ""  # others' functions may have none
        if not self.said and module.startswith("bci_online"):
            self.said = True
            log.info("Compiling for this machine, for up to half a minute. Later runs skip this.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Callable) -> Any:
    """Compile on first use. Sums may be reordered so that they vectorise; NaN keeps its meaning."""
    options: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no folder can be written to
        return numba.njit(function, **options)


def _larger(_context: Any, a: Any, b: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        maxnum = builder.module.declare_intrinsic(
            "llvm.maxnum", [values[0].type], ir.FunctionType(values[0].type, [values[0].type] * 2)
        )
        return builder.call(maxnum, values, fastmath=("nnan", "nsz"))

    return numba.float64(numba.float64, numba.float64), emit


# The larger of two floats, neither NaN. A loop over this vectorises; one over `max` does not.
larger: Any = intrinsic(_larger)
