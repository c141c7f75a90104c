"""Real processes for tests and benchmarks: an LSL amplifier with faults, and a running service."""

import json
import multiprocessing
import re
import secrets
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, field

import numpy as np
import psutil
import zmq

from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import CHANNELS, Participant

COMMAND = [sys.executable, "-m", "bci_online"]
SIGNAL_FAULTS = ("nan", "infinite", "railed", "flat", "loud", "hum")


def wait_for(condition, timeout=30.0, explain=lambda: ""):
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up after {timeout} s. {explain()}")
        time.sleep(0.002)
    return value


@dataclass
class Stream:
    """How an amplifier's stream describes itself, and how it sends."""

    name: str = field(default_factory=lambda: f"eeg-{secrets.token_hex(4)}")
    type: str = "EEG"
    channels: tuple = CHANNELS  # a name that is no electrode's carries a counter
    labelled: bool = True
    unit: str = "microvolts"
    scale: float = 1.0
    rate: float = 250.0
    true_rate: float | None = None
    chunk: int = 4
    clock: str = "lsl"  # or "unix", "own", "uneven", or "push" for the moment of pushing
    seed: int = 3


class Amplifier:
    """Streams the simulated participant over LSL, from a process of its own."""

    def __init__(self, stream=None, **state):
        self.stream = stream or Stream()
        self._pipe, far_end = multiprocessing.Pipe()
        context = multiprocessing.get_context("spawn")
        self.process = context.Process(target=_send, args=(self.stream, far_end), daemon=True)
        self.process.start()
        far_end.close()
        self.set(**state)

    def set(self, **state):
        """Change `imagining`, `fault` or the faulty `channel`. Returns when that took effect."""
        self._pipe.send(state)
        return self._pipe.recv()

    def close(self):
        self.process.kill()
        self.process.join()
        self._pipe.close()


def outlet(stream):
    import pylsl

    count = len(stream.channels)
    info = pylsl.StreamInfo(
        stream.name, stream.type, count, stream.rate, "double64", secrets.token_hex(4)
    )
    described = info.desc().append_child("channels")
    for label in stream.channels:
        channel = described.append_child("channel")
        channel.append_child_value("label", label if stream.labelled else "")
        channel.append_child_value("unit", stream.unit)
    return pylsl.StreamOutlet(info)


def _send(stream, pipe):
    import pylsl

    from bci_online.recordings.electrodes import is_electrode

    sender, participant = outlet(stream), Participant(stream.channels, stream.rate, stream.seed)
    counters = [index for index, name in enumerate(stream.channels) if not is_electrode(name)]
    state = {"imagining": "rest", "fault": None, "channel": 1}
    random, held, sent, started = np.random.default_rng(stream.seed), [], 0, pylsl.local_clock()
    for times in paced(stream.chunk, stream.true_rate or stream.rate):
        if pipe.poll():
            state |= pipe.recv()
            pipe.send(time.monotonic())
        signal = participant.generate(stream.chunk, state["imagining"])
        seconds = (sent + np.arange(stream.chunk)) / stream.rate
        spoilt = {
            "nan": np.nan,
            "infinite": np.inf,
            "railed": -187500.02,
            "flat": 0.0,
            "loud": random.normal(0, 500, stream.chunk),
            "hum": signal[state["channel"]] + 400 * np.sin(2 * np.pi * 50 * seconds),
        }
        signal[state["channel"]] = spoilt.get(state["fault"], signal[state["channel"]])
        signal *= stream.scale
        signal[counters] = (sent + np.arange(stream.chunk)) % 255 + 1
        sent += stream.chunk
        stamp = {
            "unix": time.time(),
            "own": times[-1] - started,
            "uneven": times[-1] + random.uniform(-0.02, 0.02),
        }.get(stream.clock, times[-1])
        if state["fault"] != "silence":
            held.append((np.ascontiguousarray(signal.T), stamp))
        if state["fault"] != "late":
            for values, stamp in held:
                sender.push_chunk(values, pylsl.local_clock() if stream.clock == "push" else stamp)
            held.clear()


class Running:
    """`bci-online` with `arguments`, and all that it publishes."""

    def __init__(self, *arguments, address="tcp://127.0.0.1:*", listen=True, **popen):
        self.messages, self.errors = [], ""
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments), "--zmq", address],
            **{"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | popen,
        )
        self._closed = False
        self._threads = [threading.Thread(target=self._read_errors, daemon=True)]
        self._threads[0].start()
        self.address = self.said(r"Publishing on (\S+)\.\n", timeout=120)[1]
        if listen:
            self._threads.append(threading.Thread(target=self._listen, daemon=True))
            self._threads[1].start()

    def said(self, pattern, timeout=30):
        """Wait for standard error to match."""
        return wait_for(lambda: re.search(pattern, self.errors), timeout, lambda: self.errors)

    def next(self, condition=lambda message: True, timeout=30, **fields):
        """Wait for a new message that has these fields and meets the condition."""
        start = len(self.messages)

        def found():
            fitting = (m for m in self.messages[start:] if fields.items() <= m.items())
            return next(filter(condition, fitting), None)

        return wait_for(found, timeout, lambda: f"{self.messages[-1:]} {self.errors}")

    def acquisition(self):
        """The acquisition process."""

        def found():
            children = psutil.Process(self.process.pid).children()
            alive = (child for child in children if child.status() != psutil.STATUS_ZOMBIE)
            return next(
                (child for child in alive if "spawn_main" in " ".join(child.cmdline())), None
            )

        return wait_for(found)

    def wait(self, timeout=60):
        """The exit code, once all that was said has been read."""
        code = self.process.wait(timeout)
        self._closed = True
        for thread in self._threads:
            thread.join(10)
        return code

    def close(self):
        self.process.terminate()
        try:
            self.wait(15)
        finally:
            self.process.kill()

    def _read_errors(self):
        for line in self.process.stderr:
            self.errors += line

    def _listen(self):
        with zmq.Context.instance().socket(zmq.SUB) as socket:
            socket.linger = 0
            socket.connect(self.address)
            socket.subscribe(b"")
            while (ready := socket.poll(100)) or not self._closed:
                if ready:
                    self.messages.append(json.loads(socket.recv(), parse_constant=_not_json))


def _not_json(constant):
    raise ValueError(f"{constant} is not strict JSON")
