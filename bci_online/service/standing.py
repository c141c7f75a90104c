"""Keeps a person's stop on disk, so that starting the service again is no resume."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from bci_online.control.stopping import Stop, Stops
from bci_online.errors import InputError
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.storage import atomic_write, home_file

KEPT = (Stop.EMERGENCY, Stop.PERSON, Stop.CLENCH)  # the others come with --latch, at every start

log = logging.getLogger(__name__)


class StandingStop(Output):
    """Gives `stops` the one that the last service at `address` was left under."""

    def __init__(self, address: str, stops: Stops) -> None:
        # Receivers follow a port, whichever of this machine's addresses it is bound to.
        place = address.rpartition(":")[2] if address.startswith("tcp://") else address
        self._path, self._stops, self._kept = home_file("stops", place, ".txt"), stops, None
        self._writer = ThreadPoolExecutor(1)
        with suppress(OSError):
            name = self._path.read_text(errors="replace").strip()
            self._kept = Stop(name) if name in KEPT else Stop.EMERGENCY
            stops.hold(self._kept, "It was so when the service last ended.")
            log.warning("%s", stops.reason)

    def publish(self, message: Message) -> None:
        stop = self._stops.hardest
        if stop is not self._kept and (stop is None or stop in KEPT):
            self._kept = stop
            self._writer.submit(self._write, stop)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, stop: Stop | None) -> None:
        try:
            if stop:
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._path.touch()  # at once: even an empty file holds the next start
                with atomic_write(self._path) as file:
                    file.write(stop.encode())
            else:
                self._path.unlink(missing_ok=True)
        except (OSError, InputError):
            log.warning(
                "Cannot write %s, so the next start will not know of this. "
                "Set BCI_ONLINE_HOME to a folder of your own.",
                self._path,
            )
