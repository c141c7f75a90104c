"""The live loop: waits for samples, decides, publishes."""

import gc
import logging
import math
from collections import deque
from collections.abc import Sequence
from contextlib import nullcontext

from threadpoolctl import threadpool_limits

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Cue, Ended, Event, Lost, Source
from bci_online.acquisition.supervisor import Acquisition
from bci_online.client import Order
from bci_online.control.pipeline import warm_up
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.decoding.own import Own
from bci_online.errors import InputError
from bci_online.service.controller import Controller
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.service.worker import Worker

HEARTBEAT_SECONDS = 0.08

log = logging.getLogger(__name__)


class Service:
    """`run` blocks. Other threads may read `latest` and call `order`, `cue` and `close`."""

    def __init__(self, model: ModelData, source: Source, settings: Settings) -> None:
        paced = isinstance(model.recipe.classifier, Own) and settings.max_gap < math.inf
        with threadpool_limits(1):
            model = warm_up(model, may_slow=not isinstance(model.recipe.classifier, Own))
        self._worker = Worker(model) if paced else None
        model = self._worker.model if self._worker else model
        self.controller = Controller(model, settings, source.live, source.real_time)
        self.acquisition = Acquisition(source)
        self.latest: Message | None = None
        self._inbox: deque[Order | Cue] = deque()
        self._outputs: Sequence[Output] = ()
        self._connected = False
        self._trouble: str | None = None
        self._closing: str | None = None

    def order(self, order: Order) -> None:
        self._inbox.append(order)

    def cue(self, cue: Cue) -> None:
        """Pass on a cue that the person was shown. A simulated participant follows it."""
        self.acquisition.cue = cue.label
        self._inbox.append(cue)

    def close(self, reason: str = "The service was told to end.") -> None:
        self._closing = self._closing or reason

    def run(self, outputs: Sequence[Output], duration: float = math.inf) -> None:
        """Serve until closed, or for `duration` seconds from the first sample."""
        self._outputs = outputs
        gc.freeze()  # a full collection would otherwise walk every imported object
        with threadpool_limits(1), self.acquisition, self._worker or nullcontext():
            try:
                self._loop(duration)
            except InputError as error:
                self.close(str(error))
                raise
            except (KeyboardInterrupt, SystemExit):
                self.close()
                raise
            finally:
                gc.unfreeze()
                self.controller.close(self._closing or "The service failed.")
                self._publish()

    def _loop(self, duration: float) -> None:
        controller, end, due = self.controller, math.inf, now()
        while not self._closing:
            time, deadline = now(), controller.watchdog.deadline
            due = min(due, end, deadline if deadline > time else math.inf)
            item = self.acquisition.next(controller.pipeline.wanted, due - time)
            decided = False
            if isinstance(item, Chunk):
                end = min(end, now() + duration)
                decided = controller.feed(item, now())
            elif item:
                self._handle(item)
            self._read_inbox()
            # A heartbeat is pointless while samples wait: a decision is about to follow.
            if decided or isinstance(item, Lost) or (item is None and now() >= due):
                due = self._publish() + HEARTBEAT_SECONDS
            if isinstance(item, Chunk):
                for output in self._outputs:
                    output.samples(item)
                controller.get_ready()
            if now() >= end:
                self.close(f"The duration of {duration:g} s is over.")

    def _publish(self) -> float:
        self.latest = message = self.controller.message(now())
        for output in self._outputs:
            output.publish(message)
        return message.time

    def _read_inbox(self) -> None:
        while self._inbox:
            if isinstance(item := self._inbox.popleft(), Order):
                self.controller.obey(item)
            else:
                self._handle(item)

    def _handle(self, event: Event) -> None:
        match event:
            case Connected():
                self._connected, self._trouble = True, None
                self.controller.connect(event)
                for output in self._outputs:
                    output.connect(event)
            case Cue():
                for output in self._outputs:
                    output.cue(event)
            case Lost(reason) if not self._closing:  # a SIGTERM may have reached both processes
                if not self._connected:
                    raise InputError(reason)
                if reason != self._trouble:
                    log.warning("%s", reason)
                self._trouble = reason
                self.controller.lose(reason)
            case Ended():
                self.close("The recording has ended.")
