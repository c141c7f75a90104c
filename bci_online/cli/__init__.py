"""The `bci-online` command: one thin module for each subcommand, each importing its work late."""

import os
import sys

from bci_online.errors import InputError


def main() -> None:
    # The matrices are small, so a BLAS thread pool costs time and memory and gains nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from bci_online.cli.app import app
    from bci_online.cli.terminal import logging_to_terminal, tell

    try:
        with logging_to_terminal():
            app(prog_name="bci-online")
    except InputError as error:
        tell(f"Error: {error}", "bold red")
        sys.exit(2)
