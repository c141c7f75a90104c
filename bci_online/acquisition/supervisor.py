"""The service's end of acquisition: keeps the process running, and hands on what it delivers."""

import multiprocessing
import select
import socket
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Self

from bci_online.acquisition.clock import now
from bci_online.acquisition.process import HUNG, RELEASE_SECONDS, RETRY_SECONDS, acquire, wake
from bci_online.acquisition.ring import Ring
from bci_online.acquisition.source import Chunk, Connected, Event, Lost, Source, Timing
from bci_online.processes import sheltered, start_process

POLL_SECONDS = 0.05
FROZEN_POLLS = 80  # without a heartbeat. Polls, not seconds: this process may be the frozen one.
STARTING_POLLS = 600

_STOPPED = "The acquisition process stopped unexpectedly."
_HANGS = "The source's driver hangs. If this lasts, unplug the device and plug it in again."


class Acquisition:
    """Runs `source` in a process of its own, and replaces that process if it dies or freezes."""

    def __init__(self, source: Source, cue: Callable[[], str | None] = lambda: None) -> None:
        """`cue` tells what a simulated participant is asked to imagine."""
        self._source, self._cue = source, cue
        self._events: deque[tuple[int, Event]] = deque()  # each with its place among the samples
        self._channels = 0
        self._timing = Timing()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._supervise, daemon=True)

    def __enter__(self) -> Self:
        self._ring = Ring()
        # A socket wakes the service: a semaphore's timeout would follow the wall clock.
        self._ear, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        if self._bell.family != getattr(socket, "AF_UNIX", None):  # TCP would hold a byte back
            self._bell.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with sheltered():
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ring.closing = True
        self._closing.set()
        self._thread.join()
        self._ear.close()
        self._bell.close()

    def next(self, count: int, timeout: float) -> Event | Chunk | None:
        """The next event, or `count` samples, or after `timeout` seconds whatever there is."""
        ring, deadline, rung = self._ring, now() + timeout, False
        while True:
            waiting = ring.written - ring.consumed
            if self._events:
                before_event = self._events[0][0] - ring.consumed
                if before_event <= 0:
                    return self._pop_event()
                return Chunk(*ring.read(self._channels, min(count, before_event)))
            if waiting >= count or (remaining := deadline - now()) <= 0:
                return Chunk(*ring.read(self._channels, min(count, waiting))) if waiting else None
            if rung:  # the bell is silenced only once no sample has to wait for that
                self._ear.recv(4096)
            rung = not rung and bool(select.select([self._ear], [], [], remaining)[0])

    def _pop_event(self) -> Event:
        _, event = self._events.popleft()
        if isinstance(event, Connected):
            self._channels = len(event.channels) + len(event.others)
        return event

    def _post(self, position: int, event: Event) -> None:
        self._events.append((position, event))
        wake(self._bell)

    def _supervise(self) -> None:
        context = multiprocessing.get_context("spawn")
        while not self._closing.is_set():
            pipe, far_end = context.Pipe()
            arguments = (self._ring.memory, far_end, self._bell)
            process = context.Process(target=acquire, args=arguments, daemon=True)
            self._ring.heartbeat = 0
            start_process(process)
            far_end.close()
            with pipe, suppress(EOFError, OSError):
                pipe.send(self._source)
                self._relay(pipe)
            process.join(RELEASE_SECONDS + 0.5 if self._closing.is_set() else POLL_SECONDS)
            process.kill()
            process.join()
            self._post(self._ring.written, Lost(_HANGS if process.exitcode == HUNG else _STOPPED))
            process.close()
            self._closing.wait(RETRY_SECONDS)

    def _relay(self, pipe: Connection) -> None:
        """Pass events up and cues down, until the process freezes or the service closes."""
        beat = unchanged = 0
        while not self._closing.is_set() and unchanged < (FROZEN_POLLS if beat else STARTING_POLLS):
            self._ring.cue = self._cue()
            if pipe.poll(POLL_SECONDS):
                position, event = pipe.recv()
                if isinstance(event, Timing):
                    self._timing = event
                elif not isinstance(event, Connected):
                    self._post(position, event)
                else:
                    self._timing = Timing()
                    self._post(position, replace(event, timing=lambda: self._timing))
                    self._source = event.again or self._source
                    pipe.send(None)
            else:
                unchanged = unchanged + 1 if self._ring.heartbeat == beat else 0
                beat = self._ring.heartbeat
