"""The one clock: this machine's LSL clock, which a change of the wall clock does not move."""

import time
from collections.abc import Callable

now: Callable[[], float]
try:
    from pylsl import local_clock

    now = local_clock
except RuntimeError:  # pylsl has no liblsl here; on Linux both clocks are the same anyway
    now = time.monotonic
