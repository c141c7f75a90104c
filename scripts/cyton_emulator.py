"""An OpenBCI Cyton on a pseudo-terminal, worn by the simulated participant. Linux and macOS.

    python scripts/cyton_emulator.py /tmp/cyton
    bci-online run simulator --source brainflow:cyton --serial-port /tmp/cyton --names NAMES

It prints the names to use. It models the protocol, not the radio or the USB adapter.
"""

import os
import re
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
GAINS = (1, 2, 4, 6, 8, 12, 24)
MICROVOLTS_PER_COUNT = 4.5e6 / (2**23 - 1)  # at a gain of 1
OFFSETS = np.linspace(-40_000, 60_000, len(CHANNELS))[:, None]  # a real Cyton's are this large


class Cyton:
    """Set `imagining`, `railed` (a channel's index), `lose` (packets) and `off` while it runs."""

    def __init__(self, link: Path):
        self.link, self.imagining, self.railed, self.lose = link, "rest", None, 0
        self.off, self.gains = False, np.full(len(CHANNELS), 24)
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

    def _obey(self, command):
        """The board's answer. An input that is switched off has a gain of 0."""
        if self.off:  # the dongle answers for it
            return "Failure: Communications timeout - Device failed to poll Host$$$"
        self._streaming = {"b": True, "s": False, "v": False}.get(command, self._streaming)
        if setting := re.fullmatch(r"x([1-8])([01])([0-6])\d{4}X", command):
            channel, off, gain = map(int, setting.groups())
            self.gains[channel - 1] = 0 if off else GAINS[gain]
            return f"Success: Channel set for {channel}$$$"
        if command.startswith("x"):
            return "Failure: too few chars$$$"
        if command in "12345678":
            self.gains[int(command) - 1] = 0
        if command == "d":
            self.gains[:] = 24
            return "default$$$"
        return "OpenBCI V3 8-16 channel\n$$$" if command == "v" else ""

    def _serve(self):
        self._streaming, counter = False, 0
        for times in paced(2, RATE):
            if not self._plugged:
                return
            heard = (
                os.read(self._master, 256) if select.select([self._master], [], [], 0)[0] else b""
            )
            commands = re.findall(r"x.*?X|.", heard.decode("latin-1"))
            reply = "".join(map(self._obey, commands)).encode()
            self._streaming &= not self.off
            eeg = self._participant.generate(len(times), self.imagining) + OFFSETS
            eeg = np.round(eeg.T * self.gains / MICROVOLTS_PER_COUNT).astype(int)
            for counts in eeg if self._streaming else ():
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
