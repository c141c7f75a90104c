"""The scene of a running service: its snapshots go out, and orders come in."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from msgspec import Struct, structs

from bci_online.acquisition.simulator import Simulator
from bci_online.coaching import requests
from bci_online.coaching.background import Background
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.cursor import CursorRounds
from bci_online.coaching.feedback import MARK, bar
from bci_online.coaching.history import history_if_readable, lineage_of
from bci_online.control.clench import LIMIT
from bci_online.control.commands import STOP
from bci_online.control.settings import DESKTOPS, MACHINES, SchemeOptions, drives
from bci_online.decoding.decoder import as_dimensions
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.language.languages import load_language
from bci_online.motion import Wheels, size_of
from bci_online.service.controller import Controller
from bci_online.service.machines import Machines
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.service.processor import Snapshot
from bci_online.service.service import Service
from bci_online.session.receiver_process import ReceiverProcess
from bci_online.settings.profile import Profile
from bci_online.storage import bundled

WITHOUT_BOARD = ("history", "home")  # views


class LiveFrame(Struct, kw_only=True):
    """What a page shows of a running service."""

    phase: str = "live"
    message: Message | None
    snapshot: Snapshot
    labels: list[tuple[str, str]]  # of the options, as a browser sorts keys that look like numbers
    demo: dict[str, str | None] | None  # the menu that is shown off, if a page may do that
    tasks: Sequence[str]
    bars: list[float]  # the evidence for each task, which reaches its threshold at `mark`
    mark: float = MARK
    gauges: list[str]
    dimensions: list[float]
    simulated: bool
    imagining: str | None
    clench: float | None  # as a bar
    settling: int  # seconds left
    history: dict[str, Any] | None
    recording: dict[str, object] | None  # of cursor practice
    practising: bool
    trying: bool
    whose: str  # the person's name
    language: str
    words: dict[str, str]  # the board's own
    is_spoken: bool  # whether the service speaks the person's words
    troubles: list[str]  # why they or a call cannot be heard
    warning: str  # of the receiver
    has_machine: bool
    operates_desktop: bool
    rolled: tuple[float, float]  # the metres and the degrees of a chair that has obeyed it all


class Odometer(Output):
    """Moves a chair as a receiver would, for the console to draw."""

    def __init__(self, machines: Machines) -> None:
        self.wheels, self._machines = Wheels(machines.limits), machines
        self._time = math.inf

    def publish(self, message: Message) -> None:
        seconds, self._time = min(message.time - self._time, message.ttl), message.time
        command = STOP if message.held else message.command
        if seconds > 0:
            self.wheels.limits = self._machines.limits
            self.wheels.follow(command, message.move_seq, size_of(command, message.move), seconds)


class Live:
    """A running service, as a page sees it.

    Parameters
    ----------
    service, model, path, countdown
        The service, its model with that one's file, and its first seconds.
    executor
        Makes an executor, for scoring the history when a page asks for it.
    usual
        The scheme to go back to. With it a page may show menus off, if the person is simulated.
    receivers
        Those that were started with the service.
    trying
        Whether a new model is being tried, so that a page may end the service.
    whose, troubles, is_spoken
        See `LiveFrame`.
    trust
        See `load_model`.
    """

    def __init__(
        self,
        service: Service,
        model: ModelData,
        path: Path,
        countdown: Countdown,
        executor: Callable[[], Executor],
        usual: SchemeOptions | None = None,
        receivers: Sequence[ReceiverProcess] = (),
        trying: bool = False,
        whose: str = "",
        troubles: Callable[[], list[str | None]] = list,
        is_spoken: bool = False,
        trust: Sequence[str] | None = None,
    ) -> None:
        self._controller = cast(Controller, service.processor)
        self._whose, self._troubles, self._is_spoken = whose, troubles, is_spoken
        self._executor, self._receivers, self._trust = executor, receivers, trust
        self._path = Path(path.stem) if path.is_relative_to(bundled("models")) else path
        lineage = lineage_of(model, history_if_readable(path))
        self._rounds = service.attach(CursorRounds(service, self._path, lineage))
        self._wheels = service.attach(Odometer(service.processor.machines)).wheels
        self._service, self._model, self._countdown = service, model, countdown
        self._trying, self._simulated = trying, isinstance(service.source, Simulator)
        self._usual = usual if self._simulated and REST in model.classes else None
        self._menu: str | None = None  # that is shown off
        self._imagining: requests.Tab | None = None  # the tab that does
        self._practising: requests.Tab | None = None
        self._history: Background[dict[str, Any]] | None = None
        self._history_of: tuple[object, object] = (), ()  # the cursor's recording, and when

    def frame(self, view: str) -> LiveFrame:
        service, model = self._service, self._model
        message, shown = service.status
        targets, words = [each.target for each in self._receivers], self._controller.board.words
        return LiveFrame(
            message=message,
            snapshot=structs.replace(shown, contact=None),
            labels=list(shown.page.labels.items()) if shown.page else [],
            demo={"menu": self._menu} if self._usual else None,
            tasks=model.tasks,
            bars=[bar(level, shown.threshold) for level in shown.evidence],
            gauges=[gauge.label for gauge in model.gauges],
            dimensions=as_dimensions(np.array(shown.gauges), model.recipe).tolist(),
            simulated=self._simulated,
            imagining=service.imagining,
            clench=shown.clench and MARK * math.log(max(1, shown.clench), LIMIT),
            settling=self._countdown.left,
            history=self._summary() if view == "history" else None,
            recording=self._rounds.status,
            practising=self._practising is not None,
            trying=self._trying,
            whose=self._whose,
            language=words.language,
            words=words,
            is_spoken=self._is_spoken,
            troubles=list(filter(None, self._troubles())),
            warning=" ".join(each.warning for each in self._receivers).strip(),
            has_machine=drives(targets, MACHINES) or service.processor.machines.is_attached,
            operates_desktop=drives(targets, DESKTOPS) or service.processor.has_overlay,
            rolled=(self._wheels.metres, self._wheels.degrees),
        )

    def handle(self, request: requests.Request | requests.TabClosed, tab: requests.Tab) -> None:
        service, rounds = self._service, self._rounds
        if isinstance(request, requests.Next) and request.view not in WITHOUT_BOARD:
            service.see()
        match request:
            case requests.Rest(seconds):
                service.rest(seconds)
            case requests.Dismiss("warning"):
                for each in self._receivers:
                    each.dismiss()
            case requests.Fit(title, room):
                service.fit(title, room)
            case requests.Next() if self._simulated and not service.imagining:
                service.imagine(REST)  # its script is for when nobody is there to steer
            case requests.Give(order):
                service.order(order)
            case requests.SetSensitivity(value):
                service.set_sensitivity(value)
            case requests.Imagine(label) if self._simulated and label in (*self._model.tasks, REST):
                self._imagining = tab
                service.imagine(label)
            case requests.Show(menu) if self._usual and menu != self._menu:
                self._menu = menu
                load_language("en")  # here, as it would hold the loop up
                service.use(SchemeOptions(menu=menu, language="en") if menu else self._usual)
            case requests.Proceed("result") if self._trying:
                service.end()
            case requests.Play(running=True, record=record) if self._practising in (None, tab):
                self._practising = tab
                service.call_soon(rounds.play, record)
            case requests.Aim(label, time) if tab is self._practising:
                service.call_soon(rounds.aim, label if label in self._model.tasks else None, time)
            case requests.Wait() if tab is self._practising:
                service.call_soon(rounds.wait)
            case requests.Play() | requests.TabClosed() if tab is self._practising:
                self._practising = None
                service.call_soon(rounds.play, False)
        if isinstance(request, requests.TabClosed) and tab is self._imagining:
            service.imagine(REST)

    def _summary(self) -> dict[str, Any] | None:
        """Scoring the rounds that wait is slow, so it is done elsewhere, and only when asked."""
        if not self._history:
            self._history = Background(self._service.enter_context(self._executor()))
        message = self._service.status.message
        minute = message and message.time // 60  # the day's figures change by themselves
        if self._history_of != (state := (self._rounds.status, minute)):
            if self._history_of[0] != state[0]:
                self._history.latest = None
            self._history_of = state
            self._history.start(partial(_summary_of, self._path, self._trust))
        return self._history.latest


def _summary_of(path: Path, trust: Sequence[str] | None) -> dict[str, Any]:
    from bci_online.coaching.trend import summary, summary_of

    try:
        return summary_of(path, Profile(path).use_file, trust)
    except InputError as error:
        return summary(()) | {"trend": [str(error)]}
