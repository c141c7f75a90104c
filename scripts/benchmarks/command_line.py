"""What the benchmarks and reproductions share in reading and refusing their arguments."""

import sys
from contextlib import contextmanager

from bci_online.errors import InputError


def run_parts(parts, usage):
    """Those named on the command line, or else all."""
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(usage)
    for name in sys.argv[1:] or parts:
        parts[name]()


@contextmanager
def plain_errors():
    """Bad input ends the script with its remedy, and no traceback."""
    try:
        yield
    except InputError as error:
        raise SystemExit(f"Error: {error}") from None
