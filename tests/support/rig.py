"""Real processes for tests and benchmarks: an LSL amplifier with faults, and `bci-online`."""

import ctypes
import itertools
import json
import multiprocessing
import os
import re
import secrets
import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, field

import numpy as np
import psutil
import zmq

from bci_online.acquisition.clock import now
from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.acquisition.source import Chunk, Note
from tests.support.running import SCRIPTS, Process

COMMAND = [sys.executable, "-m", "bci_online"]
PATIENCE = 90  # seconds: a start on a busy machine is slow
SIGNAL_FAULTS = ("nan", "infinite", "railed", "flat", "loud", "hum")


def wait_for(condition, timeout=PATIENCE, explain=lambda: ""):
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
    host: str | None = None  # the name of the machine that it seems to come from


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


def first_second(source):
    """A source's description, a second of its samples with their ages on arrival, and its notes."""
    signal, ages, notes = [], [], []
    with closing(source.stream(0, lambda: None)) as stream:
        connected = next(filter(None, stream))
        while len(ages) < connected.rate:
            if isinstance(item := next(stream), Chunk):
                signal.append(item.signal)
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


class Running:
    """`bci-online` with `arguments`: all that it prints and, if a service, publishes."""

    program = COMMAND

    def __init__(
        self, *arguments, address="tcp://127.0.0.1:*", listen=True, env=os.environ, **popen
    ):
        serves = arguments[0] in ("run", "demo")
        self.process = Process(
            [*self.program, *map(str, arguments), *["--zmq", address] * serves],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            # The person's own browser stays shut.
            env=env | {"BROWSER": f'"{sys.executable}" -c "" %s', "PYTHONUTF8": "1"},
            **{"stdin": subprocess.DEVNULL} | popen,
        )
        self.output, self.errors, self.messages = "", "", []
        self.heard = []  # each line of `errors`, after the wall clock's time at which it came
        self._closed, self._threads = False, []
        self._start(self._read_errors)
        self._start(self._read_output)
        if serves:
            self.address = self.said(r"Publishing on (\S+)\.\n")[1]
            if listen:
                self._start(self._listen)

    def said(self, pattern, timeout=PATIENCE):
        """Wait for standard error to match."""

        def found():
            is_open = self._threads[0].is_alive()
            if not (match := re.search(pattern, self.errors)) and not is_open:
                raise EOFError(f"It ended without saying {pattern}. {self.errors}")
            return match

        return wait_for(found, timeout, lambda: self.errors)

    @property
    def url(self):
        """The console's."""
        return self.said(r"http://127\S+")[0]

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

    def wait(self, timeout=PATIENCE):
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

    def __enter__(self):
        return self

    def __exit__(self, kind, error, trace):
        if error:
            error.add_note(self.errors + self.output)
        self.close()

    def _start(self, work):
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def _read_errors(self):
        with self.process.stderr as lines:
            for line in lines:
                self.heard.append((time.time(), line))
                self.errors += line

    def _read_output(self):
        with self.process.stdout as lines:
            self.output = lines.read()

    def _listen(self):
        with zmq.Context.instance().socket(zmq.SUB) as listener:
            listener.linger = 0
            listener.connect(self.address)
            listener.subscribe(b"")
            while (ready := listener.poll(100)) or not self._closed:
                if ready:
                    self.messages.append(json.loads(listener.recv(), parse_constant=_not_json))


class Script(Running):
    """One of the project's scripts, by its name."""

    program = (sys.executable,)

    def __init__(self, name, *arguments):
        super().__init__(SCRIPTS / name, *arguments)


class Terminal:
    """`bci-online` with `arguments` in a terminal's window: a pseudo-terminal that controls it."""

    def __init__(self, *arguments):
        self._master, slave = os.openpty()
        code = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
        command = [sys.executable, "-c", code, *COMMAND, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=slave)
        os.close(slave)
        self.shown, self._open = "", True
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def said(self, pattern):
        wait_for(
            lambda: re.search(pattern, self.shown) or not self._thread.is_alive(),
            explain=lambda: self.shown,
        )
        if not (match := re.search(pattern, self.shown)):
            raise EOFError(f"It ended without showing {pattern}. {self.shown}")
        return match

    def type(self, text):
        os.write(self._master, text.encode())

    def close_window(self):
        if self._open:
            self._open = False
            self._thread.join()
            os.close(self._master)

    def close(self):
        self.close_window()
        try:
            self.process.wait(15)
        finally:
            self.process.kill()

    def _read(self):
        with suppress(OSError):  # the command has ended
            while self._open:
                if select.select([self._master], [], [], 0.05)[0]:
                    self.shown += os.read(self._master, 4096).decode(errors="replace")


def _not_json(constant):
    raise ValueError(f"{constant} is not strict JSON")
