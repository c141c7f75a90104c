"""The session of `run`, `demo`, `serve` and the home page's Use: the service with its outputs."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, cast

from msgspec import structs

from bci_online.acquisition.playback import Playback
from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Source
from bci_online.alerting.alarm import Alarm
from bci_online.alerting.notifier import Notifier, check_address
from bci_online.alerting.voices import find_voice, no_voice
from bci_online.client import ORDER_SECONDS, Order
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.history import history_if_readable, rescue, rounds_folder
from bci_online.coaching.labelled_use import LabelledUse
from bci_online.coaching.use_log import ModelIdentity, UseLog, learned_before
from bci_online.control.settings import BOUNDED
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import model_file
from bci_online.language.writer import Writer
from bci_online.recordings.about import About
from bci_online.selection.betting import SelectionScheme
from bci_online.selection.board import Board
from bci_online.selection.schemes import ChooseScheme, SchemeParts, make_writer
from bci_online.service.controller import Controller
from bci_online.service.files import Log, Recorder
from bci_online.service.kept_board import KeptBoard
from bci_online.service.kept_stop import KeptStop
from bci_online.service.lsl_outlets import DecisionOutlets
from bci_online.service.network import IsDone, Publisher
from bci_online.service.service import Service, decoding
from bci_online.session.menu_file import MenuFile
from bci_online.session.own_words import writer_of
from bci_online.session.receiver_process import ReceiverProcess
from bci_online.session.records import beginning, made_with
from bci_online.session.replay import ReplayController, replay_of
from bci_online.session.session import Environment, Scene, Session, check_files
from bci_online.session.sounds import Ringing, Speech
from bci_online.session.sources import follow_markers
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import RunOptions
from bci_online.settings.profile import BOARD_FILE, STOP_FILE, Profile
from bci_online.storage import check_outputs, stop_file

log = logging.getLogger(__name__)


class Use(Session):
    """Decodes a source with `model`, whose file is `path` if it `is_saved`, and publishes commands.

    With `afresh`, the remembered settings that are not `typed` are forgotten.
    """

    def __init__(
        self,
        model: ModelData,
        path: Path,
        typed: Mapping[str, Any],
        profile: Profile | None = None,
        environment: Environment | None = None,
        afresh: bool = False,
        is_saved: bool = True,
    ) -> None:
        super().__init__(typed, profile, environment)
        self._model, self._path, self._afresh = model, path, afresh
        self._model_file = model_file(path) if is_saved else None
        self.options = options = self._options(RunOptions)
        if (home := self.environment.home) and options.menu:  # someone may be left alone with it
            options.speak = options.call = True
            options.alert_after = self._typed.get("alert_after", home.alert_after)
        is_asked = options.console or options.console_port is not None
        self.has_console = is_asked or bool(self.environment.home)

    def _proceed(self) -> Iterator[None]:
        options, model = self.options, self._model
        check_outputs([options.log, options.record], [self._path, Path(self._typed["source"])])
        check_outputs([options.record], overwrite=options.overwrite)
        source, unhurried = self._open_source(options, model), math.isinf(options.speed)
        duration = math.inf if options.duration is None else options.duration
        kept = self._use_file(source)
        is_personal = self._profile and self._profile.is_personal
        given: dict[str, Any] = self._service_options | {"duration": duration}
        with ExitStack() as stack:
            menu = MenuFile(options, self._saver, self._path.parent if is_personal else None)
            writer = self._open_writer(stack, menu.board, is_own=bool(kept), may_wait=unhurried)
            learned = learned_before(*kept, options.scheme) if kept else None
            parts = SchemeParts(menu.board, learned, writer)
            if replay := self._replay_of(source):
                service = Service(source, replay, **given)
            else:
                service = decoding(model, source, options, unhurried, parts, **given)
            controller = cast(Controller, stack.enter_context(service).processor)
            address, troubles = self._open_outputs(service), self._open_sounds(service, controller)
            self._open_recording(service, controller, parts)
            self._follow_edits(service, controller, menu)
            if kept and isinstance(controller.scheme, SelectionScheme):
                service.attach(UseLog(*kept, options.scheme, controller.scheme))
            may_learn = options.record and self._path.is_file()
            if kept and may_learn and isinstance(controller.scheme, ChooseScheme):
                about = About(kind="use", live=source.live, model=kept[1].lineage)
                service.attach(LabelledUse(rounds_folder(self._path), about, controller.scheme))
            receivers = [
                service.enter_context(
                    closing(ReceiverProcess(line, address, options.keys, self.end))
                )
                for line in options.drive or ()
            ]
            countdown, scene = service.attach(Countdown(model)), None
            if self.has_console:
                scene = self._scene(
                    service, countdown, receivers, lambda: [menu.trouble, *troubles()]
                )
            if options.markers:
                memory, reading = model.reading, options.reading
                events = (memory.events or {}) | (reading.events or {})
                cues = structs.replace(reading, events=events, task=reading.task or memory.task)
                follow_markers(service, options.markers, cues)
            with closing(self._serve(service, scene, model)) as steps:
                for _ in steps:
                    if all(each.has_started for each in receivers):
                        self._remember_once(service)
                    yield
        self._remember_once(service)  # the receiver has not failed, however short the run was
        check_files(service)

    def _open_writer(
        self, stack: ExitStack, board: Board, is_own: bool, may_wait: bool
    ) -> Writer | None:
        if not board.menu.has_writer:
            return None
        is_apart = self.options.language_model and not may_wait
        executor = stack.enter_context(self.environment.executor()) if is_apart else None
        if is_own and self._profile:
            return writer_of(self._profile, self.options, board, self._saver, executor)
        return make_writer(self.options, board, executor=executor)

    def _replay_of(self, source: Source) -> ReplayController | None:
        if not (isinstance(source, Playback) and (made := source.recording.made_with)):
            return None
        return replay_of(Path(self._typed["source"]), made, self._model, self.options, self._typed)

    def _open_recording(self, service: Service, controller: Controller, parts: SchemeParts) -> None:
        """That of --record. The home page records a person's use, if it has been told to."""
        options, room = self.options, math.inf
        if self.environment.home and self._profile and (room := self._profile.room_to_record) > 0:
            options.record = self._profile.new_recording()
        if not options.record:
            return
        rescue(options.record, self._path)
        if isinstance(controller, ReplayController):
            options, began, controller = controller.options, controller.began, controller.inner
        else:
            began = beginning(controller, parts, math.isinf(options.speed))
        recorder = Recorder(
            cast(Path, self.options.record),
            self.options.overwrite,
            service.source.recording if isinstance(service.source, Playback) else None,
            made_with=made_with(options, self._typed["source"], self._model_file),
            most_bytes=room,
        )
        recorder.note(began)
        controller.note = service.attach(recorder).note

    def _follow_edits(self, service: Service, controller: Controller, menu: MenuFile) -> None:
        def change(board: Board) -> None:
            self.pictures = self.pictures | board.pictures
            service.call_soon(controller.change, board)

        self.pictures, menu.changed = menu.board.pictures, change
        service.attach(menu)

    def _use_file(self, source: Source) -> tuple[Path, ModelIdentity] | None:
        """The profile's, and what it is for. Only the person's own use reads or writes it."""
        history = history_if_readable(self._path)
        is_own = source.live or (history.simulated and isinstance(source, Simulator))
        if not (self._profile and is_own and self.options.scheme in BOUNDED):
            return None
        return self._profile.use_file, ModelIdentity.of(self._model, history)

    def _remember_once(self, service: Service) -> None:
        """A typed source must have given samples. The home page's is remembered already."""
        message = service.status.message
        if not self._is_remembered and (self.environment.home or (message and message.sample)):
            self._remember(self._afresh)

    def _open_outputs(self, service: Service) -> str:
        """Attach them, the most urgent first, and return the address that is published on."""
        options, home, processor = self.options, self.environment.home, service.processor
        address, kept = home.zmq if home else options.zmq, None
        publisher = Publisher(address, options.keys, options.insecure, private=bool(home))
        service.attach(publisher)
        if home:
            kept = service.attach(KeptStop(self._path.with_name(STOP_FILE), processor.stops))
        elif not address.endswith((":*", ":0")):  # a port left to chance is no earlier service's
            kept = service.attach(KeptStop(stop_file(publisher.address), processor.stops))
        if kept and not isinstance(service.source, Playback):
            file = self._path.with_name(BOARD_FILE) if home else kept.path.with_suffix(".json")
            service.attach(
                KeptBoard(file, cast(Controller, processor), service.clock(), bool(home))
            )
        give = partial(_give, service, kept)
        port = publisher.take_orders(processor.run, give, options.orders_port, service.hear)
        processor.advertise(port)
        if options.lsl:
            service.attach(DecisionOutlets(self._model.classes))
        if options.log:
            service.attach(Log(options.log, may_wait=isinstance(service.source, Playback)))
        log.info("Publishing on %s.", publisher.address)
        return publisher.address

    def _open_sounds(
        self, service: Service, controller: Controller
    ) -> Callable[[], list[str | None]]:
        """Attach the voice and the ring. Returns what tells why either cannot be heard."""
        options, board, calls = self.options, controller.board, controller.calls
        rings = options.call or any(each.call for each in board.menu.everything)
        if not (options.speak or rings or calls.calling):
            return list
        saved = LocalSettings(self._profile).notify if self._profile and options.notify else []
        for address in {*(options.notify or ())} - {*saved}:
            check_address(address)
        language = board.words.language
        voice = find_voice(language, options.voice) if options.speak else None
        speaker, notifier = self._open_speaker(service, voice), Notifier(options.notify or ())
        service.attach(Ringing(Alarm(speaker, notifier, self._name), calls, language[:2] == "en"))
        if options.speak:
            service.attach(Speech(speaker, controller))
        if options.speak and not voice:
            log.warning("%s Until then, words are shown with a tone.", no_voice(language))
        for each in notifier.destinations:
            log.info("Calls go to %s.", each.words)
        return lambda: [speaker.trouble, notifier.trouble]

    @property
    def _name(self) -> str:
        return self._profile.stored.name if self._profile and self._profile.is_personal else ""

    def _scene(
        self,
        service: Service,
        countdown: Countdown,
        receivers: list[ReceiverProcess],
        troubles: Callable[[], list[str | None]],
    ) -> Scene:
        from bci_online.session.live import Live

        usual = None if self.environment.home or receivers or self.options.record else self.options
        executor = self.environment.executor
        service.see()  # so that a page that is never opened is missed
        parts = service, self._model, self._path, countdown, executor, usual, receivers
        speaks, trust = self.options.speak, self.options.trust
        return Live(*parts, whose=self._name, troubles=troubles, is_spoken=speaks, trust=trust)


def _give(service: Service, kept: KeptStop | None, order: Order) -> IsDone:
    """An order is done once it is published and on disk, or the disk has had its time."""
    published, deadline = service.order(order), time.monotonic() + ORDER_SECONDS / 2
    return lambda: (
        published.is_set() and (not kept or kept.is_written or time.monotonic() > deadline)
    )
