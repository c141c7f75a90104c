"""Why a headset's serial port cannot be used. BrainFlow has one error for every cause."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import serial

from bci_online.errors import InputError

_SERIAL_GROUPS = ("dialout", "uucp", "plugdev")


def check_port(port: str) -> None:
    """Raise the cause and its remedy, unless `port` is a free serial port. Nothing is written."""
    if not port:
        raise InputError("The headset's port is not known. Choose it, or give --serial-port.")
    if sys.platform == "darwin" and port.startswith("/dev/tty."):
        raise InputError(
            f"{port} waits for a modem's call, so the headset's driver would hang. "
            f"Choose {port.replace('tty', 'cu', 1)}, which is the same port."
        )
    try:
        is_serial = _is_serial(port)
    except OSError as error:
        is_denied = isinstance(error, PermissionError)
        if error.errno == errno.EBUSY or (is_denied and sys.platform == "win32"):
            raise _in_use(port, "another program") from None
        if is_denied:
            raise InputError(
                f"This account may not use the headset's port ({port}). {_permit(port)}"
            ) from None
        raise InputError(
            f"The headset's USB dongle or cable is not plugged in (there is no {port}). Plug it "
            "in. If it is in, try the socket that it was in before, or choose its port again."
        ) from None
    if not is_serial:
        example = "COM3" if sys.platform == "win32" else "/dev/ttyUSB0"
        raise InputError(f"{port} is no serial port. Choose the headset's port, like {example}.")


def set_low_latency(port: str) -> None:
    """On Linux a Cyton's dongle otherwise delivers in bursts. Elsewhere BrainFlow sees to that."""
    if sys.platform == "linux":
        with suppress(OSError, ValueError), serial.Serial(port) as device:  # not all have it
            device.set_low_latency_mode(True)


def _in_use(port: str, program: str) -> InputError:
    return InputError(f"The headset ({port}) is in use by {program}. Close that program.")


def _is_serial(port: str) -> bool:
    if sys.platform == "win32":
        if name := re.fullmatch(r"(?:\\\\\.\\)?(COM\d+)", port, re.IGNORECASE):
            os.close(os.open(rf"\\.\{name[1]}", os.O_RDWR))
        return bool(name)
    if not stat.S_ISCHR(Path(port).stat().st_mode):
        return False
    # Twice, as a process that is being started holds its parent's files for a moment.
    if (rivals := set(_holders(port))) and (rivals := rivals & set(_holders(port))):
        raise _in_use(port, f"{_program(min(rivals))} (process {min(rivals)})")
    with os.fdopen(os.open(port, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK), "rb", 0) as device:
        return device.isatty()


def _holders(port: str) -> Iterator[int]:
    """Linux lets two programs open one port, and each then gets half of the bytes."""
    device = Path(port).resolve()
    if not re.match(r"/dev/(tty|pts/|rfcomm)", str(device)):
        return
    for process in Path("/proc").glob("[0-9]*"):
        files = {}
        with suppress(OSError):  # it has ended, or is another user's
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    files[link.readlink()] = link
            # Whoever has a pseudo-terminal's other end plays the device.
            plays = device.parent.name == "pts" and any(file.name == "ptmx" for file in files)
            holds = device in files and files[device].samefile(device)
            if holds and not plays and int(process.name) != os.getpid():
                yield int(process.name)


def _program(pid: int) -> str:
    """Its name. That of a Python program is its script's or module's."""
    with suppress(OSError, IndexError):
        process = Path("/proc", str(pid))
        words = (process / "cmdline").read_text("utf-8", "replace").split("\0")
        if "--multiprocessing-fork" in words:
            return _program(int((process / "stat").read_bytes().rpartition(b")")[2].split()[1]))
        if Path(words[0]).name.startswith("python") and "-c" not in words:
            words = [word for word in words[1:] if word and word[0] != "-"] or words
        return Path(words[0]).name.replace("bci_online", "bci-online") or "another program"
    return "another program"


def _permit(port: str) -> str:
    if sys.platform != "linux":
        return "Ask whoever looks after this computer to allow it."
    group = _SERIAL_GROUPS[0]
    with suppress(OSError, KeyError):
        group = owner if (owner := Path(port).group()) in _SERIAL_GROUPS else group
    return f"In a terminal, run `sudo usermod -aG {group} $USER`, and then restart the computer."
