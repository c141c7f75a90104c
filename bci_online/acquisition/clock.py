"""The one clock: this machine's LSL clock, which a change of the wall clock does not move."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress

now: Callable[[], float] = time.monotonic  # on Linux this is LSL's clock, and quicker to read
if sys.platform != "linux":
    with suppress(RuntimeError):  # pylsl has no liblsl here, so there is no LSL to agree with
        import pylsl

        now = pylsl.local_clock
