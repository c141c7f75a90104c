"""The scene of a running service."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Source
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.feedback import MARK, bar
from bci_online.coaching.history import History, load_history, rounds_folder
from bci_online.coaching.requests import Give
from bci_online.coaching.targets import CursorRounds
from bci_online.coaching.trend import summary
from bci_online.console.requests import (
    Hold,
    Imagine,
    Left,
    Next,
    Request,
    Round,
    Sensitivity,
    Target,
)
from bci_online.console.scene import FRAME_SECONDS, Scene
from bci_online.console.server import Tab
from bci_online.control.check import SignalCheck
from bci_online.control.clench import LIMIT
from bci_online.decoding.decoder import as_dimensions
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.service.service import HEARTBEAT_SECONDS, Service
from bci_online.storage import bundled

AFTER_DECISION = 0.004  # seconds in which its receivers have the processor


class Live(Scene):
    """`rounds` is an output, which the service must be given. `path` is the model's file."""

    def __init__(self, service: Service, source: Source, countdown: Countdown, path: Path) -> None:
        path = Path(path.stem) if path.is_relative_to(bundled("models")) else path
        self.rounds = CursorRounds(service, rounds_folder(path))
        self._countdown, self._history = countdown, summary(History())
        with suppress(InputError):  # a history that cannot be read keeps nobody from steering
            self._history = summary(load_history(path))
        self._service, self._simulated = service, isinstance(source, Simulator)
        self._model = model = service.controller.model
        step = model.recipe.samples(model.rate)[1] / model.rate
        self._period = min(step * max(1, round(FRAME_SECONDS / step)), HEARTBEAT_SECONDS)
        self._imagining: Tab | None = None
        self._practising: Tab | None = None

    @property
    def check(self) -> SignalCheck | None:
        controller = self._service.controller
        return controller.pipeline.check if now() < controller.watchdog.deadline else None

    def delay(self) -> float:
        """Until just after the next decision, so that the two do not contend for the GIL."""
        latest = self._service.latest
        return (latest.time + AFTER_DECISION - now()) % self._period if latest else self._period

    def frame(self, view: str) -> dict[str, Any]:
        service, model = self._service, self._model
        controller = service.controller
        dimensions = as_dimensions(controller.pipeline.decoder.gauges, model.recipe)
        scheme, clench = controller.scheme, controller.clench
        levels = controller.pipeline.evidence.levels.tolist()
        threshold = controller.pipeline.evidence.thresholds(controller.sensitivity)[0]
        return {
            "phase": "live",
            "message": service.latest,
            "stops": controller.stops.count,
            "commands": controller.commands,
            "tasks": model.tasks,
            "evidence": levels,
            "threshold": threshold,
            "bars": [bar(level, threshold) for level in levels],
            "mark": MARK,
            "sensitivity": controller.sensitivity,
            "gauges": [gauge.label for gauge in model.gauges],
            "dimensions": dimensions.tolist(),
            "simulated": self._simulated,
            "imagining": service.acquisition.cue,
            "scheme": type(scheme).__name__.lower(),
            "choices": scheme.commands,
            "shares": scheme.shares,
            "clench": clench and MARK * math.log(max(1, clench.level), LIMIT),
            "settling": self._countdown.left,
            "history": self._history if view == "history" else None,
            "recording": self.rounds.status,
        }

    def obey(self, request: Request | Left, tab: Tab) -> None:
        service = self._service
        match request:
            case Next() if self._simulated and not service.acquisition.cue:
                service.acquisition.cue = REST  # its script is for when nobody is there to steer
            case Give(order):
                service.order(order)
            case Sensitivity(value):
                service.controller.sensitivity = value
            case Imagine(label) if self._simulated and label in (*self._model.tasks, REST):
                service.acquisition.cue, self._imagining = label, tab
            case Round(running=True, record=record):
                self._practising = tab
                self.rounds.begin(record)
            case Target(label, time) if tab is self._practising:
                self.rounds.target(label if label in self._model.tasks else None, time)
            case Hold() if tab is self._practising:
                self.rounds.hold()
            case Round() | Left() if tab is self._practising:
                self._practising = None
                self.rounds.end()
        if isinstance(request, Left) and tab is self._imagining:
            service.acquisition.cue = REST
