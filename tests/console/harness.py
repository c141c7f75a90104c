"""Real processes and streams for the tests of the console and of `calibrate`."""

import os
import re
import secrets
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pyxdf

from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.recordings.recording import REST

PATIENCE = 90  # seconds: a start on a busy machine is slow
ANY_PORT = ("--zmq", "tcp://127.0.0.1:*")


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return found


class Command:
    """`bci-online` in a process of its own, with all that it prints."""

    def __init__(self, *arguments, cwd=None):
        self.output = ""
        self.process = subprocess.Popen(
            [sys.executable, "-m", "bci_online", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            cwd=cwd,
            # The person's own browser stays shut.
            env=os.environ | {"BROWSER": f'"{sys.executable}" -c "" %s', "PYTHONUTF8": "1"},
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output += line

    def says(self, pattern):
        wait_until(lambda: re.search(pattern, self.output) or not self._reader.is_alive(), pattern)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    @property
    def url(self):
        return self.says(r"http://127\S+")[0]

    def end(self, signal=None):
        """The exit code, once no process of it is left."""
        family = []
        if signal:
            family = psutil.Process(self.process.pid).children(recursive=True)
            self.process.send_signal(signal)
        code = self.process.wait(PATIENCE)
        wait_until(lambda: not any(map(_runs, family)), "its children to end")
        self._reader.join(PATIENCE)
        assert "Traceback" not in self.output, self.output
        return code

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        print(self.output)  # shown if the test fails


def _runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Amplifier:
    """A simulated participant on LSL. `spoil` changes each chunk; None for a chunk drops it."""

    def __init__(self, channels=CHANNELS, name=None):
        import pylsl

        self.name = name or f"amplifier-{secrets.token_hex(3)}"
        self.spoil, self.imagining = lambda chunk: chunk, REST
        info = pylsl.StreamInfo(self.name, "EEG", len(channels), 250, "double64", self.name)
        info.set_channel_labels(list(channels))
        info.set_channel_units("microvolts")
        self._outlet, self._participant = pylsl.StreamOutlet(info), Participant(channels)
        self._closed = False
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def _send(self):
        for times in paced(5, 250):
            if self._closed:
                return
            if (chunk := self.spoil(self._participant.generate(5, self.imagining))) is not None:
                self._outlet.push_chunk(np.ascontiguousarray(chunk.T), times[-1])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._closed = True
        self._thread.join()
        del self._outlet


def railed(channel):
    return lambda chunk: np.where(np.arange(len(chunk))[:, None] == channel, 187_500.0, chunk)


def write_protocol(folder, **fields):
    """A protocol that is as short as training allows, but for `fields`."""
    short = {"version": 1, "tasks": ["left", "right"], "runs": 1, "trials_per_task": 5}
    short |= {"ready_seconds": 0.2, "task_seconds": 2, "pause_seconds": [0.4, 0.6]}
    short |= {"rest_seconds": 0}
    path = folder / "protocol.toml"
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in (short | fields).items()))
    return path


def streams(path):
    """An XDF file's streams by their type, as pyxdf reads them."""
    loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["type"][0]: stream for stream in loaded}
