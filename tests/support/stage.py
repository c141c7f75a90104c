"""Sessions and the home page for a real browser, in this process and on a virtual clock."""

import asyncio
import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing

from msgspec import structs

from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.requests import Aim, Quit, Shown, Tab
from bci_online.console.console import SessionSite
from bci_online.console.server import PageFrame, Server
from bci_online.decoding.model_file import load_model
from bci_online.eeg.boards import board_id, layout_of
from bci_online.eeg.channels import choose_channels
from bci_online.errors import InputError
from bci_online.home.assignment import make_session
from bci_online.home.home import Home
from bci_online.home.supervisor import Pulse
from bci_online.session.calibration import Calibrating
from bci_online.session.practice import Practising
from bci_online.session.use import Use
from bci_online.settings.options import PracticeOptions, RunOptions, StartOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import recall
from bci_online.storage import bundled
from tests.support.running import PATIENCE, wait_for
from tests.support.virtual import FREE_PORT, World

FRAME_SECONDS = 0.1  # real and virtual. Drawing is what costs, so frames are few.
TICKS = 20  # in a frame's wait
RATE, CHUNK = 250, 8


class Headset:
    """Stands in for any source, with these `labels`. A simulated participant wears it.

    Set `imagining` (None follows the cues), `railed` (a channel's index) and `plugged`.
    """

    def __init__(self, labels=CHANNELS, places=CHANNELS, imagining="rest", railed=None):
        self.imagining, self.railed, self.plugged = imagining, railed, True
        self._labels, self._participant = labels, Participant(places[: len(labels)], RATE, seed=7)

    live = real_time = True

    def world(self, seed=0):
        def open_source(name, options, model, seed):
            remembered, guessed = model and model.remembered, name.startswith("brainflow:")
            self._name, self._choice = (
                name,
                choose_channels(self._labels, options.reading, remembered, default_labels=guessed),
            )
            return self

        world = World(seed)
        world.parts["open_source"], self._clock = open_source, world.clock
        return world

    def stream(self, position, cue):
        choice = self._choice
        self._check_plug()
        yield Connected(self._name, RATE, choice.names, choice.notes, None, *choice.inputs)
        for times in self._clock.pace(CHUNK, RATE):
            self._check_plug()
            signal = self._participant.generate(CHUNK, self.imagining or cue() or "rest")
            if self.railed is not None:
                signal[self.railed] = -187500.02
            yield Chunk(signal[list(choice.indices)], times)

    def _check_plug(self):
        if not self.plugged:
            raise InputError("The headset is not plugged in.")


def cyton(**state):
    """It names its inputs as BrainFlow does, wherever their leads go."""
    return Headset(layout_of(board_id("cyton")).labels, **state)


class Stage:
    """Plays `session` in `world`, with the methods of a `SessionProcess`.

    The clock moves by a little for each frame that a tab takes, and otherwise only as the test
    says. So a busy machine slows a story, and does not change it.
    """

    def __init__(self, session, world, ended=lambda error: None):
        self.session, self.world, self.error = session, world.play(session), ""
        self._ended, self._thread = ended, ThreadPoolExecutor(1)
        self._sent = {}  # by tab, the time of its last frame
        self._drawn = self._wanted = -math.inf  # the times of frames
        self._is_playing, self._pulses = False, itertools.count(1)
        self._job = self._submit(self._advance, 0)

    def until(self, condition, cues=True):
        """Hurry on, as `World.until` does. The page sees little of it."""
        return self._submit(self.world.until, condition, 3600, cues).result()

    def wait(self, seconds, cues=False):
        self._submit(self.world.wait, seconds, cues).result()

    def until_steady(self):
        """Hurry on until the cues may be started."""
        self.until(lambda: self.world.scene.steady, cues=False)

    def until_step(self, kind):
        return self.until(lambda: (step := self.world.scene.step) and step.kind == kind and step)

    def until_cue(self, label):
        self.until(lambda: (step := self.world.scene.step) and step.label == label)

    def until_verdict(self):
        self._submit(self.world.until_verdict).result()

    def play(self, condition, pace=0.25, seconds=300):
        """Have the page draw a frame for each `pace` seconds or question, until `condition`."""
        self._is_playing, end = True, self.world.clock.time + seconds
        try:
            while self.world.clock.time < end and not self.world.is_over:
                if value := condition():
                    return value
                self._submit(self._advance, pace).result()
                self._wanted = self.world.clock.time
                wait_for(lambda: self._drawn >= self._wanted)
        finally:
            self._is_playing = False
        raise TimeoutError(f"Gave up at {self.world.scene}.")

    def play_to(self, locator, text, pace=0.25):
        texts = locator.all_text_contents  # does not wait for a view that is yet to be drawn
        try:
            self.play(lambda: text in "".join(texts()), pace, seconds=30)
        except TimeoutError:
            raise AssertionError(f"{texts()} never became {text!r}.") from None

    def finish(self):
        """Wait for the end that a page has asked for, and return its error, or ""."""
        self.until(lambda: self.world.is_over, cues=False)
        return self.error

    @property
    def pulse(self):
        """Its clock may stand, which is no freeze. Restarts are tested on real processes."""
        return Pulse(next(self._pulses))

    @property
    def pictures(self):
        return self.session.pictures

    async def frame(self, tab):
        sent = self._sent.get(tab, -math.inf)
        self._drawn = max(self._drawn, sent)  # a page asks as it draws
        if self._job.done() and not self._is_playing:
            self._job.result()
            self._job = self._submit(self._advance, FRAME_SECONDS)
        for _ in range(TICKS):
            if self._wanted > sent > -math.inf:
                break
            await asyncio.sleep(FRAME_SECONDS / TICKS)
        frame = self.session.frame(tab)
        self._sent[tab] = frame.time
        return PageFrame(session=frame)

    def handle(self, request, tab):
        if isinstance(request, Shown | Aim):  # a page cannot follow this clock
            request = structs.replace(request, time=self.world.clock.time)
        self.session.handle(request, tab)

    def end(self):
        self.session.end()
        self._job = self._submit(self.world.finish)

    def join(self):
        self._job.result(PATIENCE)

    def _advance(self, seconds):
        """Stop early at what a page must see. Between two services the clock stands."""

        def news():
            message = world.message
            return message and (message.question_seq, message.offer, message.move_seq)

        world = self.world
        end, before = world.clock.time + seconds, news()
        while not world.is_over:
            world.is_over = not self.session.step()
            if not world.service or world.clock.time >= end or news() != before:
                break

    def _submit(self, work, *arguments):
        def job():
            was_over = self.world.is_over
            try:
                return work(*arguments)
            except InputError as error:
                self.error, self.world.is_over = str(error), True
            finally:
                if self.world.is_over and not was_over:
                    self._ended(self.error)

        return self._thread.submit(job)


class Console(Stage, AbstractContextManager):
    """A `Stage` with its own server, as a command has."""

    def __init__(self, session, world, port=0):
        super().__init__(session, world)
        self.join()
        site = SessionSite(session)
        site.frame, site.handle = self.frame, self.handle
        self._server = Server(site, port)
        self.url, self.port = self._server.url, self._server.port

    def __exit__(self, *error):
        with closing(self._server):
            self.end()
            self.join()


def demo(world=None, port=0, **typed):
    world, path = world or World(), bundled("models") / "simulator.bci"
    typed = {"source": "simulator", "console": True, "zmq": FREE_PORT} | typed
    return Console(Use(load_model(path), path, typed, None, world.environment()), world, port)


def run(path, world=None, **typed):
    world, profile = world or World(), Profile(path)
    typed = recall(profile, {"console": True, "zmq": FREE_PORT} | typed, RunOptions)
    return Console(Use(load_model(path), path, typed, profile, world.environment()), world)


def calibrate(out, world=None, **typed):
    world, profile = world or World(), Profile(out.with_suffix(".bci"))
    typed = {"source": "simulator"} | typed
    return Console(Calibrating(out, typed, profile, world.environment()), world)


def practice(path, world, **typed):
    typed = recall(profile := Profile(path), typed, PracticeOptions)
    return Console(Practising(typed, profile, world.environment()), world)


class HomePage(ExitStack):
    """The page of `start`. `stage` is its newest session's, in a `world` with a seed of its own."""

    def __init__(self, folder, world=World, **typed):
        super().__init__()
        self.stage, self._worlds = None, map(world, itertools.count())
        home = Home(folder, StartOptions(zmq=FREE_PORT, **typed), self._launch)
        self._next_frame, home.frame = home.frame, self._frame
        self.url = self.enter_context(closing(Server(home, receive=home.receive))).url
        (thread := threading.Thread(target=home.serve)).start()
        self.callback(thread.join)
        self.callback(home.handle, Quit(), Tab())

    async def _frame(self, tab):
        if not self.stage or self.stage.world.is_over:
            await asyncio.sleep(FRAME_SECONDS)
        return await self._next_frame(tab)

    def _launch(self, assignment, ended):
        world = next(self._worlds)
        self.stage = Stage(make_session(assignment, **world.parts), world, ended)
        return self.stage
