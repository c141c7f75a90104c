"""A session's world on a virtual clock: no process, no sleep, and the same result every time."""

import itertools
from concurrent.futures import Executor, Future
from dataclasses import replace
from random import Random

import numpy as np

from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Chunk, Ended, Lost
from bci_online.coaching.coach import CueFrame
from bci_online.coaching.requests import Next, Proceed, Shown, Tab
from bci_online.errors import InputError, MissingChannelsError
from bci_online.service.files import Recorder
from bci_online.session.session import Environment, ServiceEnded, ServiceStarted

FREE_PORT = "tcp://127.0.0.1:*"


class VirtualClock:
    """It moves only as samples are taken, or are waited for in vain."""

    def __init__(self):
        self.time = 1000.0

    def __call__(self):
        return self.time

    def pace(self, size, rate):
        start = self.time
        for first in itertools.count(1, size):
            yield start + np.arange(first, first + size) / rate


class InlineAcquisition:
    """Reads a source on the caller's thread. While `silent`, its samples are lost."""

    def __init__(self, source, cue, clock):
        is_simulator = isinstance(source, Simulator)
        self._source = replace(source, pace=clock.pace) if is_simulator else source
        self._cue, self._clock, self._stream, self._chunk = cue, clock, None, None
        self._position, self.silent = 0, False

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self._stream:
            self._stream.close()

    def next(self, count, timeout):
        clock, deadline = self._clock, self._clock.time + max(timeout, 0.001)
        while self._chunk is None or len(self._chunk.times) < count:
            if not isinstance(item := self._pull(), Chunk):
                clock.time = deadline if item is None or isinstance(item, Lost) else clock.time
                return item
            if self.silent:
                clock.time = max(clock.time, item.times.item(-1))
                return None
            parts = zip(self._chunk, item, strict=True) if self._chunk else None
            self._chunk = Chunk(*map(np.hstack, parts)) if parts else item
        signal, times = self._chunk
        self._chunk = Chunk(signal[:, count:], times[count:])
        self._position, clock.time = self._position + count, max(clock.time, times.item(count - 1))
        return Chunk(signal[:, :count], times[:count])

    def _pull(self):
        self._stream = self._stream or self._source.stream(self._position, self._cue)
        try:
            return next(self._stream, Ended())
        except InputError as error:
            self._stream = None
            return Lost(str(error), isinstance(error, MissingChannelsError))


class InlineExecutor(Executor):
    """Does each job at once, after `before`. While `held`, jobs wait for `release`."""

    def __init__(self, before=lambda: None):
        self.held, self._before, self._jobs = False, before, []

    def submit(self, job):
        self._jobs.append((future := Future(), job))
        if not self.held:
            self.release()
        return future

    def release(self):
        self.held = False
        while self._jobs:
            self._before()
            future, job = self._jobs.pop(0)
            future.set_result(job())


class NotedSpeaker:
    """Notes all that it is given to play in `heard`, and has no device."""

    trouble, unspoken = "No sound can be played.", None

    def __init__(self, voice):
        self.voice, self.heard = voice, []

    def __getattr__(self, name):
        return lambda *given: given and self.heard.append((name, *given))


class World:
    """Gives a session its `environment`, and then `play`s it, as a person at a page would.

    `source` stands in for whatever source the options name.
    """

    def __init__(self, seed=0, source=None):
        self.clock, self.executor, self.tab = VirtualClock(), InlineExecutor(self._flush), Tab()
        self.session = self.service = self.acquisition = None
        self.events, self.is_over = [], False
        self.parts = {"clock": self.clock, "acquire": self._acquire, "random": Random(seed)}
        self.parts |= {"executor": lambda: self.executor, "speaker": self._speak}
        if source:
            self.parts["open_source"] = lambda *_: source

    def environment(self, home=None):
        return Environment(home=home, **self.parts)

    def play(self, session):
        self.session = session
        session.listen(self._hear)
        return self

    @property
    def scene(self):
        return self.session.frame(self.tab).scene

    @property
    def message(self):
        return self.service and self.service.status.message

    def send(self, request):
        self.session.handle(request, self.tab)

    def until(self, condition, seconds=3600, cues=True):
        """Step until `condition` holds. With `cues`, start them, and show each as it comes."""
        deadline = self.clock.time + seconds
        for steps in itertools.count():
            if value := condition():
                return value
            assert not self.is_over, "The session ended first."
            assert self.clock.time < deadline and steps < 100 * seconds, f"Gave up at {self.scene}."
            if cues:
                self._follow_cues()
            self.is_over = not self.session.step()
        return None

    def wait(self, seconds, cues=True):
        end = self.clock.time + seconds
        self.until(lambda: self.clock.time >= end, seconds + 10, cues)

    def until_verdict(self):
        self.until(lambda: getattr(self.scene, "phase", None) in ("verdict", "failed"))
        return self.scene

    def finish(self):
        self.until(lambda: self.is_over)

    def close(self):
        if self.session and not self.is_over:
            self.session.end()
            self.finish()

    def _follow_cues(self):
        if isinstance(frame := self.scene, CueFrame):
            self.send(Next("cue"))
            if frame.phase == "check" and frame.steady:
                self.send(Proceed("cues"))
            if frame.step:
                self.send(Shown(frame.step.number, self.clock.time))

    def _acquire(self, source, cue):
        self.acquisition = InlineAcquisition(source, cue, self.clock)
        return self.acquisition

    def _speak(self, voice):
        self.speaker = NotedSpeaker(voice)
        return self.speaker

    def _hear(self, event):
        self.events.append(event)
        if isinstance(event, ServiceStarted | ServiceEnded):
            self.service = getattr(event, "service", None)

    def _flush(self):
        """A job reads the recording, whose own thread writes by the real clock."""
        for output in self.service._outputs if self.service else ():
            if isinstance(output, Recorder):
                output._flush()
