"""The scene of a running service: its snapshots go out, and orders come in."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from bci_online.acquisition.simulator import Simulator
from bci_online.coaching.background import Background
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.cursor import CursorRounds
from bci_online.coaching.feedback import MARK, bar
from bci_online.coaching.history import History, lineage_of, load_history
from bci_online.coaching.requests import (
    Aim,
    Give,
    Imagine,
    Left,
    Next,
    Play,
    Proceed,
    Request,
    SetSensitivity,
    Show,
    Wait,
)
from bci_online.control.clench import LIMIT
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.decoder import as_dimensions
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.service.service import Service
from bci_online.storage import bundled


class Live:
    """`path` is the model's file. While `trying` a new model, a page may end the service.

    Given the `usual` scheme to go back to, a page may show menus off, if the person is simulated.
    `receiver` tells why an attached one holds its machine, if it does.
    """

    def __init__(
        self,
        service: Service,
        model: ModelData,
        path: Path,
        countdown: Countdown,
        trying: bool = False,
        usual: SchemeOptions | None = None,
        receiver: Callable[[], str] = str,
    ) -> None:
        self.went_back, self._receiver = False, receiver
        self._path = Path(path.stem) if path.is_relative_to(bundled("models")) else path
        history = History()
        with suppress(InputError):  # a history that cannot be read keeps nobody from steering
            history = load_history(path)
        self._rounds = service.attach(CursorRounds(service, self._path, lineage_of(model, history)))
        self._service, self._model, self._countdown = service, model, countdown
        self._trying, self._simulated = trying, isinstance(service.source, Simulator)
        self._usual = usual if self._simulated and REST in model.classes else None
        self._menu: str | None = None  # that is shown off
        self._imagining = self._practising = None  # the tabs that do
        self._history: Background[dict[str, Any]] | None = None
        self._history_of: object = ()  # the state of the cursor's recording that it knows

    def frame(self, view: str) -> dict[str, Any]:
        service, model = self._service, self._model
        message, shown = service.both
        page = shown.page
        return shown._asdict() | {
            "phase": "live",
            "message": message,
            # As pairs, since a browser sorts the keys that look like numbers.
            "page": page and structs.asdict(page) | {"labels": list(page.labels.items())},
            "demo": self._usual and {"menu": self._menu},
            "contact": None,
            "tasks": model.tasks,
            "joined": model.joined,
            "bars": [bar(level, shown.threshold) for level in shown.evidence],
            "mark": MARK,
            "gauges": [gauge.label for gauge in model.gauges],
            "dimensions": as_dimensions(np.array(shown.gauges), model.recipe).tolist(),
            "simulated": self._simulated,
            "imagining": service.imagining,
            "clench": shown.clench and MARK * math.log(max(1, shown.clench), LIMIT),
            "settling": self._countdown.left,
            "history": self._summary() if view == "history" else None,
            "recording": self._rounds.status,
            "practising": self._practising is not None,
            "trying": self._trying,
            "receiver": self._receiver(),
        }

    def obey(self, request: Request | Left, tab: Any) -> None:
        service, rounds = self._service, self._rounds
        match request:
            case Next() if self._simulated and not service.imagining:
                service.imagining = REST  # its script is for when nobody is there to steer
            case Give(order):
                service.order(order)
            case SetSensitivity(value):
                service.set_sensitivity(value)
            case Imagine(label) if self._simulated and label in (*self._model.tasks, REST):
                service.imagining, self._imagining = label, tab
            case Show(menu) if self._usual and menu != self._menu:
                self._menu = menu
                service.use(SchemeOptions(menu=menu) if menu else self._usual)
            case Proceed("result") if self._trying:
                self.went_back = True
                service.end()
            case Play(running=True, record=record) if self._practising in (None, tab):
                self._practising = tab
                service.soon(rounds.play, record)
            case Aim(label, time) if tab is self._practising:
                service.soon(rounds.aim, label if label in self._model.tasks else None, time)
            case Wait() if tab is self._practising:
                service.soon(rounds.wait)
            case Play() | Left() if tab is self._practising:
                self._practising = None
                service.soon(rounds.play, False)
        if isinstance(request, Left) and tab is self._imagining:
            service.imagining = REST

    def _summary(self) -> dict[str, Any] | None:
        """Scoring the rounds that wait is slow, so it is done elsewhere, and only when asked."""
        if not self._history:
            self._history = Background()
            self._service.callback(self._history.close)
        if self._history_of != (status := self._rounds.status):
            self._history_of, self._history.latest = status, None
            self._history.start(partial(_summary_of, self._path))
        return self._history.latest


def _summary_of(path: Path) -> dict[str, Any]:
    from bci_online.coaching.trend import summary, summary_of

    try:
        return summary_of(path)
    except InputError as error:
        return summary(()) | {"trend": [str(error)]}
