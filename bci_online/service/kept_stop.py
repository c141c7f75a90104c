"""Keeps a person's stop on disk, so that starting the service again is no resume."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from bci_online.control.stopping import Stop, Stops
from bci_online.errors import InputError
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.storage import atomic_write

KEPT = (Stop.EMERGENCY, Stop.PERSON, Stop.CLENCH)  # the others come with --latch, at every start

log = logging.getLogger(__name__)


class KeptStop(Output):
    """Restores the stop saved in the file `path` into `stops`, and saves each change there."""

    def __init__(self, path: Path, stops: Stops) -> None:
        self.path, self._stops, self._kept = path, stops, None
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        with suppress(OSError):
            name = self.path.read_text(errors="replace").strip()
            self._kept = Stop(name) if name in KEPT else Stop.EMERGENCY
            stops.hold(self._kept, "It was so when the service last ended.")
            log.warning("%s", stops.reason)

    @property
    def is_written(self) -> bool:
        """Whether the file agrees with the newest message."""
        return not self._writing or self._writing.done()

    def publish(self, message: Message) -> None:
        stop = self._stops.hardest
        if stop is not self._kept and (stop is None or stop in KEPT):
            self._kept, self._writing = stop, self._writer.submit(self._write, stop)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, stop: Stop | None) -> None:
        try:
            if stop:
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.path.touch()  # at once: even an empty file holds the next start
                with atomic_write(self.path) as file:
                    file.write(stop.encode())
            else:
                self.path.unlink(missing_ok=True)
        except (OSError, InputError):
            log.warning(
                "Cannot write %s, so the next start will not know of this. Check its disk, and "
                "that BCI_ONLINE_HOME names a folder of your own.",
                self.path,
            )
