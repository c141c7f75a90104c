"""What every session is given, what it tells, and how it is stepped and ended."""

import logging
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from msgspec import Struct

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Source
from bci_online.acquisition.supervisor import Acquisition
from bci_online.alerting.speaker import Speaker
from bci_online.alerting.voices import Voice
from bci_online.coaching.requests import (
    Dismiss,
    Prompt,
    Request,
    SetSensitivity,
    SetSound,
    Tab,
    TabClosed,
)
from bci_online.control.settings import MAX_GAP
from bci_online.decoding.model import ModelData
from bci_online.errors import InputError, MissingChannelsError, RunError
from bci_online.processes import WorkerProcess
from bci_online.selection.media import Media
from bci_online.service.service import Service
from bci_online.session.awake import Wakefulness
from bci_online.session.sources import open_source
from bci_online.session.traces import SourceFrame, Traces
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import SourceOptions, StartOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import is_only_a_try, remember

if TYPE_CHECKING:  # `run` does without what these load
    from bci_online.coaching.coach import Coach
    from bci_online.coaching.verdicts import Verdict

Options = TypeVar("Options")
Steps = Generator[None, None, None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Environment:
    """What a session takes from the world. With its own, a test runs an hour in seconds."""

    clock: Callable[[], float] = now
    open_source: Callable[..., Source] = open_source
    acquire: Callable[..., Acquisition] = Acquisition
    random: Random = field(default_factory=Random)
    executor: Callable[[], Executor] = WorkerProcess  # makes one, for fitting and scoring
    speaker: Callable[[Voice | None], Speaker] = Speaker
    home: StartOptions | None = None  # those of `start`, if the home page began the session


class ServiceStarted(NamedTuple):
    service: Service
    coach: "Coach | None"  # if cues are given


class ServiceEnded:
    pass


class Progressed(NamedTuple):
    share: float  # of the training


class Concluded(NamedTuple):
    verdict: "Verdict"


SessionEvent = ServiceStarted | ServiceEnded | Progressed | Concluded


class Scene(Protocol):
    """Cues, a verdict or a running service, as a display sees them. Any thread may call it."""

    def frame(self, view: str) -> Struct:
        """What a page that shows `view` draws."""

    def handle(self, request: Request | TabClosed, tab: Tab) -> None: ...


class SessionFrame(Struct):
    """All that a page is told of a session."""

    time: float
    scene: Struct | None  # None while it is getting ready
    source: SourceFrame | None
    sounds: list[str]
    message_time: float | None  # of the newest message, which the next frame should just follow
    plays: bool = False  # whether the session makes the sounds, and the page none
    has_voice: bool = False
    unspoken: str | None = None  # words that were not heard
    may_sleep: bool = False  # whether the screen could not be kept on


class Session:
    """Use, a calibration or a practice. One thread steps it; any may call the other methods.

    A step raises `InputError` for bad input, and `RunError` if a disk or a receiver fails.

    Parameters
    ----------
    typed
        The command's options as they would be typed, with `source` among them.
    profile
        Where the options are remembered, once they have worked. With None, they are not.
    environment
        The clock, the source, the random generator and the executor.
    """

    has_console = False  # whether a page is to show it

    def __init__(
        self, typed: Mapping[str, Any], profile: Profile | None, environment: Environment | None
    ) -> None:
        self.environment = environment or Environment()
        self.pictures: dict[str, Media] = {}  # by the names that frames give. It is only replaced.
        self._typed, self._profile = dict(typed), profile
        self._sounds = set(profile.stored.sounds if profile else ())
        self._service: Service | None = None
        self._speaker: Speaker | None = None
        self._awake: Wakefulness | None = None
        self._shown: tuple[Scene | None, Traces | None] = None, None
        self._listeners: list[Callable[[SessionEvent], object]] = []
        self._ending: str | None = None
        self._is_remembered = False
        self._saver = ThreadPoolExecutor(1)  # no stop may wait for the disk
        self._steps = self._all_steps()

    def step(self) -> bool:
        """Take one turn of the loop, or do one piece of slow work. False once it is all over."""
        return next(self._steps, False) is None

    def run(self) -> None:
        """Step until it is over."""
        with closing(self._steps):
            for _ in self._steps:
                pass

    def end(self, reason: str = "The service was told to end.") -> None:
        """Have it end within a step. All that has been recorded is kept."""
        self._ending = self._ending or reason
        if service := self._service:  # at once, as the same SIGTERM may have ended its source
            service.end(self._ending)

    @property
    def pulse(self) -> tuple[int, bool, bool, bool]:
        """Its newest message's number, and whether it works, is on no screen, and calls."""
        if not ((service := self._service) and (message := service.status.message)):
            return 0, False, False, False
        return message.seq, self._is_remembered, service.processor.is_unseen, bool(message.calling)

    def listen(self, listener: Callable[[SessionEvent], object]) -> None:
        """Have `listener` told of each event, by the thread that steps the session."""
        self._listeners.append(listener)

    def frame(self, tab: Tab) -> SessionFrame:
        (scene, traces), service = self._shown, self._service
        message, speaker = service.status.message if service else None, self._speaker
        return SessionFrame(
            self.environment.clock(),
            scene.frame(tab.view) if scene else None,
            traces.frame(tab) if traces else None,
            sorted(self._sounds),
            message.time if message else None,
            plays=bool(speaker and not speaker.trouble),
            has_voice=bool(speaker and speaker.voice),
            unspoken=speaker.unspoken if speaker else None,
            may_sleep=bool(self._awake and self._awake.is_refused),
        )

    def handle(self, request: Request | TabClosed, tab: Tab) -> None:
        if scene := self._shown[0]:
            scene.handle(request, tab)
        match request:
            case SetSensitivity(value):
                self._typed["sensitivity"] = value
                if self._is_remembered:
                    self._remember()
            case Prompt(words) if self._speaker:
                self._speaker.prompt(words) if words else self._speaker.hush()
            case Dismiss("words") if self._speaker:
                self._speaker.dismiss()
            case SetSound(name, on):
                self._sounds = self._sounds | {name} if on else self._sounds - {name}
                self._save(lambda profile: profile.set_sounds(self._sounds))

    def _proceed(self) -> Iterator[None]:
        """The session from start to end, yielding after each step."""
        raise NotImplementedError

    def _all_steps(self) -> Steps:
        with self._saver, suppress(CancelledError):
            yield from self._proceed()

    def _options(self, group: Callable[..., Options]) -> Options:
        typed = {name: value for name, value in self._typed.items() if name != "source"}
        if (home := self.environment.home) and home.max_gap != MAX_GAP:
            typed["max_gap"] = home.max_gap
        return group(**typed)

    def _open_speaker(self, service: Service, voice: Voice | None) -> Speaker:
        self._speaker = service.enter_context(closing(self.environment.speaker(voice)))
        return self._speaker

    def _open_source(self, options: SourceOptions, model: ModelData | None = None) -> Source:
        seed = self.environment.random.getrandbits(32)
        return self.environment.open_source(str(self._typed["source"]), options, model, seed)

    @property
    def _service_options(self) -> dict[str, Any]:
        """The home page waits for an absent headset, as it has no terminal to be started from."""
        world = self.environment
        return {"clock": world.clock, "acquire": world.acquire, "patient": bool(world.home)}

    def _serve(
        self,
        service: Service,
        scene: Scene | None,
        model: ModelData | None,
        coach: "Coach | None" = None,
    ) -> Steps:
        """Step `service`, which reads the source for `model`, and show it as `scene`."""
        self._service = service
        self._shown = scene, service.attach(Traces(service)) if self.has_console else None
        if service.source.real_time:
            self._awake = service.enter_context(closing(Wakefulness(warns=not self.has_console)))
        self._tell(ServiceStarted(service, coach))
        try:
            if self._ending:
                service.end(self._ending)
            yield from service.steps()
        except MissingChannelsError:
            if not (model and self.environment.home):
                raise
            self._save(lambda profile: LocalSettings(profile).mark_misfit(model.channels))
            raise InputError(
                f"The headset lacks some of the model's electrodes ({', '.join(model.channels)}). "
                "Choose the headset that the model was made with, or set up afresh."
            ) from None
        finally:
            self._service = None
            self._tell(ServiceEnded())

    def _tell(self, event: SessionEvent) -> None:
        for listener in self._listeners:
            listener(event)

    def _remember(self, afresh: bool = False) -> Future[None]:
        """Save the options, unless a replay or the simulator would replace a headset."""
        self._is_remembered, typed = True, dict(self._typed)

        def save(profile: Profile) -> None:
            if not is_only_a_try(profile, typed["source"]):
                remember(profile, typed, afresh)

        return self._save(save)

    def _save(self, change: Callable[[Profile], object]) -> Future[None]:
        def save() -> None:
            try:
                if self._profile:
                    change(self._profile)
            except (OSError, InputError) as error:
                log.warning("The settings are not remembered. %s", error)

        try:
            return self._saver.submit(save)
        except RuntimeError:  # a page's request came after the end
            return Future()


def check_files(service: Service) -> None:
    """Raise `RunError` if a file of `service`, which has been closed, is not whole."""
    if service.failed:
        raise RunError("The log or the recording could not be written to its end. Check the disk.")
