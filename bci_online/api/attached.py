"""The receiver of `run --drive`: a process of its own, to stop things if the service is killed."""

import logging
import os
import re
import shlex
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from bci_online.errors import InputError

EXIT_SECONDS = 10.0

log = logging.getLogger(__name__)


class AttachedReceiver:
    """Runs `bci-online drive` with the words of `line`. If it ends first, `end` is told."""

    def __init__(
        self, line: str, address: str, keys: Path | None, end: Callable[[str], None]
    ) -> None:
        try:
            target, *options = shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)
        except ValueError:
            raise InputError(
                f"--drive cannot use {line!r}. Give a target of `bci-online drive`, and put it in "
                'quotes if it has options: --drive "keys --bind forward=space".'
            ) from None
        here = address.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
        ours = ["--attached", "--address", here]
        if keys:
            ours += ["--keys", str(keys.resolve().with_name("client"))]
        self._process = subprocess.Popen(
            [sys.executable, "-m", "bci_online", "drive", target, *ours, *options],
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            # Out of Ctrl-C's and Ctrl-Z's reach: it ends when its input does.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._target, self._error, self._said = target, "", ""
        self._thread = threading.Thread(target=self._relay, args=[end], daemon=True)
        self._thread.start()

    def objection(self) -> str:
        """Its last line, unless that only repeats a command or the service's state."""
        return "" if re.fullmatch(r"\S+( \(cautions.*)?|[a-z_]+: .*", self._said) else self._said

    def close(self) -> None:
        with self._process as process:
            assert process.stdin
            process.stdin.close()
            self._thread.join(EXIT_SECONDS)
            process.kill()
        if process.returncode == 2:
            raise InputError(f"--drive {self._target}: {self._error}")
        if process.returncode:  # negative if it was killed, which includes our own impatience
            log.error(
                "The receiver of --drive %s was killed, hung or failed (code %d). "
                "Check that what it moved has stopped, and start again.",
                self._target,
                process.returncode,
            )
            raise SystemExit(1)

    def _relay(self, end: Callable[[str], None]) -> None:
        """Printing it from here keeps the status line whole."""
        for line in filter(None, map(str.strip, self._process.stderr or ())):
            if error := re.fullmatch("Error: (.*)", line):
                self._error = error[1]
            else:
                self._said = line
                log.info("%s: %s", self._target, line)
        self._process.wait()
        end("Its receiver has ended.")
