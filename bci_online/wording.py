"""How a figure and a command are written, wherever they are shown."""

import os
import shlex
import subprocess


def share(value: float | None) -> str:
    return "–" if value is None else f"{value:.0%}"


def quoted(*words: object) -> str:
    """As this system's shell takes them."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)([*map(str, words)])


def command(*words: object) -> str:
    return f"`bci-online {quoted(*words)}`"
