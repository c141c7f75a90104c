"""An OpenBCI Cyton on a pseudo-terminal, worn by the simulated participant. Linux and macOS.

    python scripts/cyton_emulator.py /tmp/cyton
    bci-online run simulator --source brainflow:cyton --serial-port /tmp/cyton --names NAMES

It prints the names to use. It models the protocol, not the radio or the USB adapter.
"""

import os
import select
import signal
import sys
import threading
import tty
from contextlib import suppress
from pathlib import Path

import numpy as np

from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import CHANNELS, Participant

RATE = 250
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
OFFSETS = np.linspace(-40_000, 60_000, len(CHANNELS))[:, None]  # a real Cyton's are this large


class Cyton:
    """Set `imagining`, `railed` (a channel's index) and `lose` (packets) while it runs."""

    def __init__(self, link: Path):
        self.link, self.imagining, self.railed, self.lose = link, "rest", None, 0
        self._participant = Participant(seed=7)
        self.plug()

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.link.symlink_to(os.ttyname(self._slave))
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            self.link.unlink()
            os.close(self._master)
            os.close(self._slave)

    def _serve(self):
        streaming, counter = False, 0
        for times in paced(2, RATE):
            if not self._plugged:
                return
            reply = b""
            for key in (
                os.read(self._master, 64) if select.select([self._master], [], [], 0)[0] else b""
            ):
                reply += {"v": b"OpenBCI V3 8-16 channel\n$$$", "d": b"default$$$"}.get(
                    chr(key), b""
                )
                streaming = {"b": True, "s": False, "v": False}.get(chr(key), streaming)
            eeg = self._participant.generate(len(times), self.imagining) + OFFSETS
            for counts in np.round(eeg / MICROVOLTS_PER_COUNT).astype(int).T if streaming else ():
                counter = (counter + 1) % 256
                if self.railed is not None:
                    counts[self.railed] = -(2**23)
                if self.lose:
                    self.lose -= 1
                    continue
                values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
                reply += bytes([0xA0, counter]) + values + bytes(6) + b"\xc0"
            with suppress(BlockingIOError):
                os.write(self._master, reply)


if __name__ == "__main__":
    if len(sys.argv) != 2 or os.path.lexists(sys.argv[1]):
        raise SystemExit(f"Give a path that does not exist yet.\n\n{__doc__}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    board = Cyton(Path(sys.argv[1]))
    print(f"--source brainflow:cyton --serial-port {board.link} --names {','.join(CHANNELS)}")
    print("Type left, right, feet, tongue or rest to change what is imagined.", flush=True)
    try:
        with suppress(KeyboardInterrupt):
            for text in sys.stdin:
                board.imagining = text.strip()
            threading.Event().wait()
    finally:
        board.unplug()
