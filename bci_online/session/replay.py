"""Replays a session that we recorded, with the decisions and the picks that it had."""

import logging
from collections import deque
from collections.abc import Collection
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import structs

from bci_online.acquisition.source import Chunk, Connected
from bci_online.control.commands import STOP
from bci_online.control.pipeline import warm_up
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.errors import InputError
from bci_online.options import flag_of, options_of
from bci_online.recordings.about import MadeWith
from bci_online.recordings.session_streams import read_journal
from bci_online.selection.board import Board, board_of
from bci_online.selection.schemes import SchemeParts, make_writer
from bci_online.service import journal
from bci_online.service.controller import Controller
from bci_online.service.journal import Estimated
from bci_online.service.message import Message, State
from bci_online.service.processor import Processor, Snapshot
from bci_online.service.worker import RecordedWorker
from bci_online.settings.options import RunOptions

FILES = ("own_text", "language_model")  # options that no recording may have opened or fetched
HARMLESS = ("latch", "clench", "speak", "alert_after", "max_gap")  # to give to a replay
STILL = {"command": STOP, "velocity": (0.0, 0.0), "move": None, "typed": None, "question": None}

log = logging.getLogger(__name__)


class ReplayController(Controller):
    """Tells a controller `inner` all that the recorded one was told, and publishes its messages.

    The replay's own orders only silence those. `options` are the recorded ones, as are `entries`.
    """

    def __init__(
        self,
        model: ModelData,
        own: RunOptions,
        options: RunOptions,
        entries: list[journal.AnyEntry],
        unhurried: bool,
    ) -> None:
        began, *rest = entries
        assert isinstance(began, journal.Began)
        self.options, self.began = options, began
        pace = structs.replace(model.recipe, decisions_per_second=began.decisions_per_second)
        model = warm_up(replace(model, recipe=pace), may_slow=False)
        options.language = began.language
        board = Board(began.menu, language=began.language) if began.menu else board_of(options)
        writer = None
        if board.menu.has_writer:
            writer = make_writer(options, board, began.sentences, began.phrases)
        parts = SchemeParts(board, began.learned, writer)
        is_timed = any(each.is_timed for each in rest if isinstance(each, journal.Joined))
        worker = RecordedWorker(model, answers := [e for e in rest if isinstance(e, Estimated)])
        worker.note = lambda entry: self.inner.note(entry)
        decoding = worker.model if answers else model
        self.inner: Controller = Controller(
            decoding, options, True, is_timed, began.is_unhurried, parts
        )
        self.inner.scheme.restore(began.resumable)
        if began.stop:
            self.inner.stops.hold(began.stop)
        outer = Settings(latch=own.latch, max_gap=own.max_gap)
        super().__init__(model, outer, False, False, unhurried, SchemeParts(board))
        self._entries, self._samples = deque(rest), np.zeros((len(model.channels), 0))
        self._newest: Message | None = None

    @property
    def wanted(self) -> int:
        if self._entries and isinstance(first := self._entries[0], journal.Fed):
            return max(1, first.samples - self._samples.shape[1])
        return 1024

    def connect(self, source: Connected) -> None:
        super().connect(source)
        self._tell_until_samples()

    def feed(self, chunk: Chunk, now: float) -> bool:
        Processor.feed(self, chunk, now)
        if not self._entries:  # the file was cut off before its samples were
            self._newest = None
            return False
        self._samples = np.hstack([self._samples, chunk.signal])
        fed = self._entries[0]
        assert isinstance(fed, journal.Fed)
        if self._samples.shape[1] < fed.samples:
            return False
        signal, self._samples = np.hsplit(self._samples, [fed.samples])
        self.inner.feed(Chunk(signal, np.full(fed.samples, fed.newest)), fed.now)
        self._entries.popleft()
        return self._tell_until_samples()

    def get_ready(self) -> None:
        pass

    def message(self, now: float) -> Message:
        late = self._lost or self.watchdog.lateness(now)
        state, reason = self._stopped(State.NO_SIGNAL if late else State.OK, late)
        if not self._newest and state is State.OK:
            state, reason = State.WARMING_UP, "Filling the window."
        own = self._message(now, state, reason, cautions=self._cautions)
        if not (recorded := self._newest):
            return own
        names = ["run", "seq", "time", "sample_time", "orders_port"]
        names += [] if state is State.OK else ["state", "reason", "paused_by"]
        fields = {name: getattr(own, name) for name in names}
        fields |= {} if state is State.OK else STILL
        cautions = tuple(dict.fromkeys([*own.cautions, *recorded.cautions]))
        return structs.replace(recorded, cautions=cautions, **fields)

    def snapshot(self, now: float) -> Snapshot:
        return structs.replace(self.inner.snapshot(self.inner.now), stops=self.stops.count)

    def _tell_until_samples(self) -> bool:
        """Says whether a message was made. The first is the one that has the decision."""
        inner, messages = self.inner, []
        while self._entries and not isinstance(self._entries[0], journal.Fed):
            match self._entries.popleft():
                case journal.Asked(now):
                    messages.append(inner.message(now))
                case journal.Readied():
                    inner.get_ready()
                case journal.Joined(rate):
                    inner.connect(Connected("", rate, inner.model.channels))
                case journal.Missed(reason):
                    inner.lose(reason)
                case journal.Ordered(order):
                    inner.apply(order)
                case journal.Tuned(sensitivity):
                    inner.set_sensitivity(sensitivity)
                case journal.Reported(report, now):
                    inner.hear(report, now)
                case journal.Fitted(title, room):
                    inner.fit(title, room)
                case journal.Edited(menu):
                    inner.change(replace(inner.board, menu=menu))
        self._newest = messages[0] if messages else self._newest
        return bool(messages)


def replay_of(
    path: Path, made_with: MadeWith, model: ModelData, own: RunOptions, typed: Collection[str]
) -> ReplayController | None:
    """None unless it is a session of `model`, and the `typed` ones of the `own` options agree."""
    names = [name for name in (*options_of(Settings), "drive") if name not in FILES]
    try:
        batches = (msgspec.json.decode(b, type=list[journal.AnyEntry]) for b in read_journal(path))
        if not (entries := list(chain.from_iterable(batches))):
            return None
        given: dict[str, Any] = {name: made_with.options.get(name) for name in names}
        options = RunOptions(**given)
        if not isinstance(began := entries[0], journal.Began) or (options.menu and not began.menu):
            raise ValueError("it has no beginning")
    except (ValueError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: its journal is damaged ({error}). Give a --scheme.") from None
    others = [
        flag_of(name)
        for name in options_of(Settings)
        if name in typed and name not in HARMLESS and getattr(own, name) != getattr(options, name)
    ]
    if others or began.decoder != model.fingerprint:
        cause = f"another {', '.join(others) or 'model'}"
        log.warning("Note: %s was recorded with %s, so this run is decided afresh.", path, cause)
        return None
    if made_with.options.get("language_model"):
        log.warning("Note: a neural model's guesses are not recorded, so the writing differs.")
    log.info("Replaying it as it was recorded.")
    return ReplayController(model, own, options, entries, unhurried=own.speed == float("inf"))
