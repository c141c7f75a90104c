"""Stand-ins that send: an LSL amplifier with faults, and a service."""

import ctypes
import itertools
import json
import multiprocessing
import secrets
import socket
import threading
import time
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import zmq

from bci_online.acquisition.clock import now
from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.acquisition.source import Chunk, Note
from tests.support import forks

SIGNAL_FAULTS = ("nan", "infinite", "railed", "flat", "loud", "hum")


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
    clock: str = "lsl"  # or "unix", "own", "uneven", "count", or "push" for when it is pushed
    seed: int = 3
    host: str | None = None  # the name of the machine that it seems to come from


class Amplifier:
    """Streams the simulated participant over LSL, from a process of its own."""

    def __init__(self, stream=None, **state):
        self.stream = stream or Stream()
        self._pipe, far_end = multiprocessing.Pipe()
        self.process = forks.start(_send, self.stream, far_end)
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


def rename_host(name):
    """Give this process, and no other, a host name. It takes root on Linux."""
    if ctypes.CDLL(None).unshare(0x04000000):  # CLONE_NEWUTS
        raise PermissionError("no namespace for a host name")
    socket.sethostname(name)


def _send(stream, pipe):
    if stream.host:
        rename_host(stream.host)
    import pylsl

    from bci_online.eeg.electrodes import is_electrode

    sender, participant = outlet(stream), Participant(stream.channels, stream.rate, stream.seed)
    counters = [index for index, name in enumerate(stream.channels) if not is_electrode(name)]
    state = {"imagining": "rest", "fault": None, "channel": 1}
    random, held, sent, started = np.random.default_rng(stream.seed), [], 0, pylsl.local_clock()
    lost = 0.0
    for times in paced(stream.chunk, stream.true_rate or stream.rate):
        if pipe.poll():
            state |= pipe.recv()
            pipe.send(time.monotonic())
        signal = stream.scale * participant.generate(stream.chunk, state["imagining"])
        signal[counters] = (sent + np.arange(stream.chunk)) % 255 + 1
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
        sent += stream.chunk
        lost += (state["fault"] == "silence") * stream.chunk / stream.rate
        stamp = {
            "unix": time.time(),
            "own": times[-1] - started,
            "count": times[-1] - lost,
            "uneven": times[-1] + random.uniform(-0.02, 0.02),
        }.get(stream.clock, times[-1])
        if state["fault"] != "silence":
            held.append((np.ascontiguousarray(signal.T), stamp))
        if state["fault"] != "late":
            for values, stamp in held:
                sender.push_chunk(values, pylsl.local_clock() if stream.clock == "push" else stamp)
            held.clear()


def first_second(source):
    """A source's description, a second of its samples with their ages on arrival, and its notes."""
    signal, ages, notes = [], [], []
    with closing(source.stream(0, lambda: None)) as stream:
        connected = next(filter(None, stream))
        while len(ages) < connected.rate:
            if isinstance(item := next(stream), Chunk):
                signal.append(item.signal[: len(connected.channels)])
                ages += list(now() - item.times)
            elif isinstance(item, Note):
                notes.append(item.text)
    return connected, np.hstack(signal), np.array(ages), notes


class FakeService:
    """Publishes `fields` as the service would, or nothing while there are none."""

    def __init__(self, **fields):
        self.fields, self.clock_behind, self._closed = fields, 0, threading.Event()
        self._socket = zmq.Context.instance().socket(zmq.PUB)
        self.address = f"tcp://127.0.0.1:{self._socket.bind_to_random_port('tcp://127.0.0.1')}"
        self._thread = threading.Thread(target=self._publish)
        self._thread.start()

    def _publish(self):
        message = {"v": 1, "run": "a", "ttl": 1, "state": "ok", "reason": None, "cautions": []}
        for seq in itertools.count():
            if self._closed.wait(0.03):
                break
            if fields := self.fields:
                sent = {
                    "seq": seq,
                    "time": time.monotonic() - self.clock_behind,
                    "velocity": [0, 0],
                }
                self._socket.send(json.dumps(message | sent | fields).encode())

    def close(self):
        self._closed.set()
        self._thread.join()
        self._socket.close(0)


class Scripted:
    """Calls `push` from a thread, `every` so many seconds, with the call's number and due time."""

    def __init__(self, push, every):
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._play, args=(push, every), daemon=True)
        self._thread.start()

    def _play(self, push, every):
        start = now()
        for step in itertools.count(1):
            if self._done.wait(max(0.0, start + step * every - now())):
                return
            push(step, start + step * every)

    def close(self):
        self._done.set()
        self._thread.join()


def described(kind, sample_format, rate, count, stream=None, wrapped=True, **fields):
    """A new outlet's name, and the outlet. Each of `fields` has a text for every channel."""
    import pylsl

    info = pylsl.StreamInfo(stream or secrets.token_hex(4), kind, count, rate, sample_format, "id")
    channels = info.desc().append_child("channels") if wrapped else info.desc()
    for i in range(count):
        channel = channels.append_child("channel")
        for name, values in fields.items():
            channel.append_child_value(name, values[i])
    return info.name(), pylsl.StreamOutlet(info)
