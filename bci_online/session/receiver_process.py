"""The receiver of `run --drive`: a process of its own, to stop things if the service is killed."""

import json
import logging
import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bci_online.errors import InputError, RunError

EXIT_SECONDS = 10.0

log = logging.getLogger(__name__)


class ReceiverProcess:
    """Runs `bci-online drive` with the words of `line`. If it ends first, `end` is told.

    Closing it raises what made it fail, if anything did.
    """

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
            stdout=subprocess.PIPE,
            # Out of Ctrl-C's and Ctrl-Z's reach: it ends when its input does.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.has_started = False
        self.warning = ""  # its newest, until that is dismissed
        self.target, self._error = target, ""
        self._thread = threading.Thread(target=self._relay, args=[end], daemon=True)
        self._thread.start()

    def dismiss(self) -> None:
        self.warning = ""

    def close(self) -> None:
        with self._process as process:
            assert process.stdin
            process.stdin.close()
            self._thread.join(EXIT_SECONDS)
            process.kill()
        if self._error:
            raise InputError(f"--drive {self.target}: {self._error}")
        if process.returncode:  # negative if it was killed, which includes our own impatience
            raise RunError(
                f"The receiver of --drive {self.target} was killed, hung or failed (code "
                f"{process.returncode}). Check that what it moved has stopped, and start again."
            )

    def _relay(self, end: Callable[[str], None]) -> None:
        for line in self._process.stdout or ():
            with suppress(ValueError):  # a library may print too
                self._take(**json.loads(line))
        self._process.wait()
        end("Its receiver has ended.")

    def _take(self, kind: str, text: str) -> None:
        """Take a report, whose `kind` is status, refusal, warning or error."""
        if kind == "error":
            self._error = text
            return
        self.has_started |= kind != "warning"
        self.warning = text if kind == "warning" else self.warning
        log.info("%s: %s", self.target, text)
