"""Does slow work in a process of its own, so that no sample and no cue waits for it."""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Generic, TypeVar

from bci_online.acquisition.supervisor import start_process

T = TypeVar("T")

log = logging.getLogger(__name__)


class Background(Generic[T]):
    """Runs one job at a time. `latest` is the newest result that was not None."""

    def __init__(self) -> None:
        self.latest: T | None = None
        self.busy = False
        self._jobs: queue.SimpleQueue[Callable[[], T | None] | None] = queue.SimpleQueue()
        self._pipe, self._far_end = multiprocessing.Pipe()
        context = multiprocessing.get_context("spawn")
        self._process = context.Process(target=_work, args=[self._far_end], daemon=True)
        self._started, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def start(self, job: Callable[[], T | None]) -> None:
        self.busy = self._thread.is_alive()
        self._jobs.put(job)

    def close(self) -> None:
        self._closing = True
        self._jobs.put(None)
        self._started.wait()
        self._process.kill()
        self._thread.join()
        self._process.join()

    def _relay(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # inherited: Ctrl-C spares a process still starting
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            with self._far_end:
                start_process(self._process)
        finally:
            self._started.set()
        with self._pipe, suppress(EOFError, OSError):
            for job in iter(self._jobs.get, None):
                self._pipe.send(job)
                self.latest, self.busy = self._pipe.recv() or self.latest, False
        self.busy = False
        if not self._closing:
            log.warning("The work in the background has stopped. All else goes on.")


def _work(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        import ctypes

        this_process, below_normal = ctypes.c_void_p(-1), 0x4000
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)
    else:
        os.nice(5)
    with suppress(EOFError, OSError):  # the pipe ends with the process that started this one
        while True:
            pipe.send(pipe.recv()())
