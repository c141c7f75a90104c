"""Turns cursor practice into cues, and records a round of it on request."""

import logging
from pathlib import Path

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Cue
from bci_online.coaching.history import new_round
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.service.files import Recorder
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.service.service import Service

SHORTEST_TRIAL = 1.5  # seconds: a shorter one holds no window to train on
MAX_DELAY = 2.0  # seconds by which a page's stamp may be old

log = logging.getLogger(__name__)


class CursorRounds(Output):
    """A file for each round, because training takes all time outside trials for rest."""

    def __init__(self, service: Service, folder: Path) -> None:
        self._service, self._folder = service, folder
        self._source: Connected | None = None
        self._recorder: Recorder | None = None
        self._last: Recorder | None = None
        self._target: Cue | None = None

    @property
    def status(self) -> dict[str, object] | None:
        if not (last := self._last):
            return None
        return {"path": str(last.path), "open": bool(self._recorder), "failed": last.failed}

    def connect(self, source: Connected) -> None:
        self._source = source
        if recorder := self._recorder:
            recorder.connect(source)

    def samples(self, chunk: Chunk) -> None:
        if recorder := self._recorder:
            recorder.samples(chunk)

    def publish(self, message: Message) -> None:
        if recorder := self._recorder:
            recorder.publish(message)

    def begin(self, record: bool) -> None:
        self.end()
        self._last = None
        if record and self._source:
            try:
                recorder = Recorder(new_round(self._folder, "cursor"))
            except InputError as error:
                log.warning("%s", error)
                return
            recorder.connect(self._source)
            self._recorder = self._last = recorder

    def target(self, label: str | None, shown: float, cut_short: bool = False) -> None:
        """A target's cue is passed on when it goes: only then is its length known."""
        shown = min(max(shown, now() - MAX_DELAY), now())
        if (gone := self._target) and shown > gone.time:
            self._pass_on(Cue(gone.label, gone.time, shown - gone.time), cut_short)
        self._target = Cue(label, shown) if label else None

    def hold(self) -> None:
        """Until the next `target`, the person is neither trying nor resting."""
        self.target(REST, now(), cut_short=True)

    def end(self) -> None:
        self.target(None, now(), cut_short=True)
        recorder, self._recorder = self._recorder, None
        if recorder:
            recorder.close()
            if not recorder.failed:
                log.info("Recorded the practice in %s.", recorder.path)

    def close(self) -> None:
        self.end()

    def _pass_on(self, cue: Cue, cut_short: bool) -> None:
        acquisition = self._service.acquisition
        imagining = acquisition.cue
        self._service.cue(cue)
        acquisition.cue = imagining  # a cue that is over is not one to follow
        if recorder := self._recorder:
            recorder.cue(cue)
            if cut_short or cue.label == REST or (cue.seconds or 0) < SHORTEST_TRIAL:
                recorder.spoil(cue.time)
