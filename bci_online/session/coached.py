"""What a calibration and a practice share: cues, then a verdict, then a try with the model."""

import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from bci_online.acquisition.source import Source
from bci_online.alerting.voices import find_voice
from bci_online.coaching.coach import Coach
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.verdicts import Verdict, VerdictScene
from bci_online.control.settings import Settings, system_language
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.selection.board import Board, load_menu
from bci_online.service.service import Service, decoding
from bci_online.session.live import Live
from bci_online.session.session import Concluded, Environment, Progressed, Session, check_files
from bci_online.session.sounds import CueSounds
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import CueOptions
from bci_online.settings.profile import Profile
from bci_online.training.train import Progress

log = logging.getLogger(__name__)


class CoachedSession(Session):
    """A session that changes the model of `profile`. `group` declares its options."""

    def __init__(
        self,
        group: type[CueOptions],
        typed: Mapping[str, Any],
        profile: Profile,
        environment: Environment | None,
    ) -> None:
        super().__init__(typed, profile, environment)
        self.options, self.profile = self._options(group), profile
        self._trust = getattr(self.options, "trust", None)
        self.has_console = not self.options.no_browser
        if self.options.speed != 1:
            raise InputError("Cues run in real time. Give the headset's --source, and no --speed.")

    @cached_property
    def _words(self) -> BoardWords:
        """Those of the person's menu, if they have one that can be read."""
        usual = LocalSettings(self.profile).options | self.profile.options
        language = self.options.language or usual.get("language")
        with suppress(InputError):
            if "menu" in usual:
                return Board(load_menu(usual["menu"]), language=language).words
        return BoardWords(language or system_language())

    def _monitored(self, source: Source) -> Service:
        monitor = Monitor(self.options.max_gap, source.real_time)
        return Service(source, monitor, **self._service_options)

    def _record(self, coach: Coach, model: ModelData | None = None) -> Iterator[None]:
        """Give the cues, and close the service."""
        if coach.runner:
            speaker = self._open_speaker(coach.service, find_voice(coach.words.language))
            coach.service.attach(CueSounds(coach, speaker, lambda: "cue-sound" in self._sounds))
        yield from self._serve(coach.service, coach, model, coach)
        coach.service.close()
        said = f"Recorded {coach.done} trials in {coach.path}."
        log.info("%s", said if coach.recording else "Nothing was recorded.")
        check_files(coach.service)

    def _conclude(self, learn: Callable[[Progress], Verdict], recording: Path) -> Iterator[None]:
        """Have `learn` write the model, show its verdict, and let the person try it."""
        scene = VerdictScene()
        self._shown = scene, None

        def progress(share: float) -> None:
            if self._ending:
                raise CancelledError
            scene.working("Training", share)
            self._tell(Progressed(share))

        try:
            progress(0.0)
            self._tell(Concluded(verdict := learn(progress)))
            if self.has_console:
                files = [("Recording", str(recording)), ("Model", str(self.profile.model))]
                yield from self._present(scene, verdict, files)
        except InputError as error:
            reason = f"{error} The recording is kept in {recording}."
            scene.fail(reason)
            if self.has_console:
                log.info("That has failed, and the console says why. Ctrl-C ends.")
                yield from self._wait_for_choice(scene)
            raise InputError(reason) from None
        except (CancelledError, KeyboardInterrupt):
            log.info("Ended. %s is kept.", recording)

    def _present(
        self, scene: VerdictScene, verdict: Verdict, files: list[tuple[str, str]]
    ) -> Iterator[None]:
        self.pictures = scene.explain(verdict)  # now, as it would hold up a model that is tried
        while not self._ending:
            scene.present(verdict, files)
            log.info("Choose in the console whether to try the model. Ctrl-C ends.")
            yield from self._wait_for_choice(scene)
            if scene.choice != "practice":
                return
            yield from self._try(verdict.scheme)

    def _wait_for_choice(self, scene: VerdictScene) -> Iterator[None]:
        self._shown = scene, None
        while not (scene.wait_for_choice() or self._ending):
            yield

    def _try(self, scheme: str) -> Iterator[None]:
        """Serve the console alone, so that nothing real moves."""
        options, model = self.options, load_model(path := self.profile.model, self._trust)
        sensitivity = (self.profile.options | self._typed).get("sensitivity", 0.0)
        settings = Settings(scheme=scheme, max_gap=options.max_gap, sensitivity=sensitivity)
        settings.language = self._words.language
        source = self._open_source(options, model)
        with decoding(model, source, settings, **self._service_options) as service:
            countdown, executor = service.attach(Countdown(model)), self.environment.executor
            live = Live(service, model, path, countdown, executor, trying=True, trust=self._trust)
            yield from self._serve(service, live, model)
