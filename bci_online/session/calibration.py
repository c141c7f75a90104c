"""The session of `calibrate` and of the home page's Set up."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bci_online.coaching.background import Background
from bci_online.coaching.breaks import Provisional, Refitting, Screening
from bci_online.coaching.coach import Coach
from bci_online.coaching.history import replace_model, rescue
from bci_online.coaching.protocol import choose_protocol
from bci_online.coaching.rounds import first_history, with_recorded_reading
from bci_online.coaching.verdicts import Verdict, of_calibration
from bci_online.decoding.recipe import Recipe, load_recipe
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.options import as_words
from bci_online.recordings.about import About, read_about
from bci_online.service.lsl_outlets import CueOutlet
from bci_online.session.coached import CoachedSession
from bci_online.session.records import made_with
from bci_online.session.session import Environment
from bci_online.session.sources import follow_markers
from bci_online.settings.options import CalibrateOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import has_source, remember
from bci_online.storage import check_outputs, locked
from bci_online.training.calibration import count_tasks, require_cues
from bci_online.training.ranking import Ranking
from bci_online.training.scores import task_hits
from bci_online.training.task_selection import BEST, rank_tasks, train_ranked
from bci_online.training.train import Progress, read_all, train, with_span
from bci_online.training.verdict import Whereabouts, verdict
from bci_online.wording import command

TRAINING_OPTIONS = ("recipe", "false_per_minute", "span")

log = logging.getLogger(__name__)


class Calibrating(CoachedSession):
    """Records cued trials in `out`, and trains the model of `profile` on them."""

    options: CalibrateOptions

    def __init__(
        self,
        out: Path,
        typed: Mapping[str, Any],
        profile: Profile,
        environment: Environment | None = None,
    ) -> None:
        super().__init__(CalibrateOptions, typed, profile, environment)
        self._out, self._files = out, [*(self.options.earlier or ()), out]
        given = {name: typed[name] for name in TRAINING_OPTIONS if name in typed}
        self._training = ["train", *self._files, *as_words(given)]  # the same, as a command

    def _proceed(self) -> Iterator[None]:
        known = self._read_earlier()
        options, out, model = self.options, self._out, self.profile.model
        source = self._open_source(options)
        with self._monitored(source) as service:
            coach = Coach(
                service,
                out,
                About(kind="calibration", live=source.live, reading=options.reading),
                options.overwrite,
                needed=known[0].channels if known else (),
                asks_places=not options.names,
                duration=math.inf if options.duration is None else options.duration,
                words=self._words,
                made_with=made_with(options, self._typed["source"]),
            )
            self._give_cues(coach, known)
            rescue(out, model)
            self._mark_unfinished(True)
            yield from self._record(coach)
        if coach.names:
            self._typed["names"] = ",".join(coach.names)
            self.options = replace(options, names=coach.names)
        if coach.recording and not self._ending:
            self._mark_unfinished(False)
            yield from self._conclude(partial(self._learn, coach.tasks), out)
        elif coach.recording:
            self._remember()
            tasks = ["--tasks", coach.tasks] if coach.tasks else []
            log.info("Train on it with %s.", command(*self._training, *tasks, "--out", model))

    def _read_earlier(self) -> list[RecordingData]:
        """Refuse bad options, before anything is recorded. Then read those of --earlier."""
        options, earlier = self.options, self._files[:-1]
        if options.markers and options.protocol:
            raise InputError("With --markers another program shows the cues. Leave out --protocol.")
        outputs = [self._out, self.profile.model, options.report]
        check_outputs(outputs, [*earlier, Path(self._typed["source"])], options.overwrite)
        load_recipe(options.recipe or "default")
        require_cues(known := read_all(earlier, Reading(span=options.span)))
        if earlier and not options.names and (said := read_about(earlier[-1]).reading):
            channels = options.channels or said.channels
            self.options = replace(options, names=said.names, channels=channels)
        return known

    def _give_cues(self, coach: Coach, known: list[RecordingData]) -> None:
        options, service, files = self.options, coach.service, self._files
        if options.lsl:
            service.attach(CueOutlet())
        if options.markers:
            follow_markers(service, options.markers, options.reading)
            log.info("Recording the cues of %s. Ctrl-C ends that, and trains.", options.markers)
            return
        protocol = choose_protocol(options.protocol or "default", counts := count_tasks(known))
        background: Background[Any] = Background(service.enter_context(self.environment.executor()))
        if protocol.screening:
            fitting: Refitting | Screening = Screening(
                partial(rank_so_far, files, options), background
            )
        else:
            fitting = Refitting(partial(fit_so_far, files, options), counts, background)
        coach.follow(protocol, self.environment.random, fitting)

    def _mark_unfinished(self, unfinished: bool) -> None:
        if self.profile.is_personal:
            self._save(lambda profile: profile.mark_unfinished(self._out, unfinished)).result()

    def _learn(self, tasks: str | None, progress: Progress) -> Verdict:
        options, files, path = self.options, self._files, self.profile.model
        try:
            recordings, recipe, limit = _read(files, options)
            chosen = (tasks,) if tasks else None
            result = train_ranked(recordings, recipe, limit, progress, tasks=chosen)
        except InputError:
            self._mark_unfinished(True)
            raise
        reading = with_span(Reading(span=options.span), recipe)
        history = first_history(result, path, limit, files, reading)
        with self.profile.changing_model(), locked(path):
            model = with_recorded_reading(result.model, files, reading)
            replace_model(path, model, history.members)
        log.info("Wrote the model to %s.", path)
        self._is_remembered = True  # whatever the source, as the model belongs to it
        self._save(lambda profile: remember(profile, self._typed)).result()
        sentences = verdict(result, Whereabouts(path, has_source(path), files[0], self._training))
        if options.report:
            from bci_online.training.report import write_report

            write_report(result, options.report, sentences)
        return of_calibration(result, sentences, history)


class LearningFromScreening(Calibrating):
    """The end of a screening whose cues were recorded in `out`, but whose model was not made."""

    def _proceed(self) -> Iterator[None]:
        yield from self._conclude(partial(self._learn, BEST), self._out)


def fit_so_far(
    files: list[Path], options: CalibrateOptions, tasks: Sequence[str]
) -> Provisional | None:
    """Fit to `files`, of which the last is being written. None while there is too little."""
    with suppress(InputError):
        result = train(*_read(files, options), tasks=tasks)
        return Provisional(result.model, result.scores, result.works, task_hits(result.replay))
    return None


def rank_so_far(files: list[Path], options: CalibrateOptions) -> Ranking:
    """Rank the tasks in `files`, of which the last is being written."""
    with suppress(InputError):
        return rank_tasks(*_read(files, options))
    return Ranking()


def _read(
    files: list[Path], options: CalibrateOptions
) -> tuple[list[RecordingData], Recipe, float]:
    recipe = load_recipe(options.recipe or "default")
    recordings = read_all(files, with_span(Reading(span=options.span), recipe))
    return recordings, recipe, options.false_per_minute
