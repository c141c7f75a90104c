"""Strikes `start` with seeded faults during use, and times the working board or the alert.

    python scripts/benchmarks/recovery.py [FAULTS]

Linux only. The full disk is a small tmpfs, which needs root. The headset is an emulated Cyton.
"""

import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import psutil

from bci_online.acquisition.simulator import CHANNELS
from scripts.benchmarks.tables import print_table
from scripts.cyton_emulator import Cyton
from tests.support.far_ends import OscServer
from tests.support.household import Household
from tests.support.running import wait_for

LANES = 5
PATIENCE = 150  # seconds
KILLS = ("session", "acquisition", "receiver", "home")
FAULTS = [*(f"{name} killed" for name in KILLS), "session frozen", "tab closed", "dongle pulled"]
FAULTS += ["disk full, and session killed", "computer frozen for 20 s", "power cut"]


class Lane(ExitStack):
    def __init__(self):
        super().__init__()
        self._folder = folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (people := folder / "people").mkdir()
        if not subprocess.call(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", people]):
            self.callback(subprocess.call, ["umount", "--lazy", people])
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
        self._board, self._far_end = (
            Cyton(folder / "cyton"),
            self.enter_context(closing(OscServer())),
        )
        self.callback(lambda: self._board.unplug())
        headset = {
            "source": "brainflow:cyton",
            "serial_port": str(folder / "cyton"),
            "names": ",".join(CHANNELS),
        }
        drive = f"osc {self._far_end.address}"
        self._house = self.enter_context(Household(people, address, drive=drive, **headset))

    def try_fault(self, fault):
        """The seconds to a working board or an alert, and whether it alerted or moved."""
        house, start, heard = self._house, time.monotonic(), len(self._far_end.heard)
        calls, samples = len(house.phone.calls), house.message["run"]
        mend = self._strike(fault)
        if "acquisition" in fault or "tab" in fault:
            samples = None
            wait_for(lambda: house.message.get("state") != "ok" or "tab" in fault)

        def has_called():
            return any("stopped" in each or "cannot" in each for each in house.phone.calls[calls:])

        def works():
            message = house.message
            is_back = message.get("run") != samples or "computer" in fault
            return house.page.is_open and is_back and message.get("state") == "ok"

        with suppress(TimeoutError, AssertionError):
            wait_for(lambda: has_called() or works(), PATIENCE)
        seconds, called = time.monotonic() - start, has_called()
        moved = any(each[0] != "stop" for each in self._far_end.heard[heard:])
        mend()
        house.until_it_works()
        wait_for(lambda: not house.message.get("calling", True))
        return fault, seconds, called, moved

    def _strike(self, fault):
        """Returns what a carer would do about it."""
        house = self._house
        if fault.startswith("disk"):
            with (
                suppress(OSError),
                (filler := self._folder / "people" / "filler").open("wb", 0) as file,
            ):
                for _ in range(1000):
                    file.write(bytes(4096))
            house.process("session").kill()
            return filler.unlink
        if fault.endswith("killed"):
            house.process(name := fault.split()[0]).kill()
            return house.start if name == "home" else lambda: None
        if fault == "tab closed":
            house.page.is_open = False  # and the browser that is opened shows nothing
            return lambda: setattr(house.page, "is_open", True)
        if fault == "dongle pulled":
            self._board.unplug()
            return lambda: setattr(self, "_board", Cyton(self._folder / "cyton"))
        struck = [house.process("session")] if fault == "session frozen" else house.family()
        for each in struck:
            with suppress(psutil.NoSuchProcess):
                each.kill() if fault == "power cut" else each.suspend()
        if fault == "power cut":
            house.start()
        elif fault.startswith("computer"):
            time.sleep(20)
            for each in struck:
                each.resume()
        return lambda: None


def _try_all(faults):
    with Lane() as lane:
        return [lane.try_fault(fault) for fault in faults]


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    faults = [FAULTS[n % len(FAULTS)] for n in range(count)]
    random.Random(0).shuffle(faults)
    with tempfile.TemporaryDirectory() as home, ThreadPoolExecutor(LANES) as lanes:
        os.environ.setdefault("BCI_ONLINE_HOME", home)
        tried = [
            each
            for lane in lanes.map(_try_all, [faults[n::LANES] for n in range(LANES)])
            for each in lane
        ]
    rows = []
    for name in [*FAULTS, "all"]:
        seconds, called, moved = np.array(
            [each[1:] for each in tried if name in (each[0], "all")]
        ).T
        rows.append(
            [
                name,
                len(seconds),
                int(called.sum()),
                f"{np.median(seconds):.0f} / {seconds.max():.0f}",
                int(moved.sum()),
            ]
        )
    print_table(
        ["Fault", "Times", "Ended in an alert", "Seconds: median / most", "With a command"], rows
    )


if __name__ == "__main__":
    main()
