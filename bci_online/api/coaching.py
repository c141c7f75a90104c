"""The workflows of `calibrate` and `practice`: cues, then a verdict, then a try with the model."""

import logging
import math
import typing
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bci_online.api.browser import start_console
from bci_online.api.model import Model
from bci_online.api.options import CalibrateOptions, CueOptions, PracticeOptions
from bci_online.api.sources import follow_markers, open_source
from bci_online.api.training import train
from bci_online.coaching.background import Background
from bci_online.coaching.breaks import Provisional, Refitting, Screening
from bci_online.coaching.coach import Coach
from bci_online.coaching.countdown import Countdown, settling_seconds
from bci_online.coaching.history import lineage_of, load_history, new_round, rescue
from bci_online.coaching.protocol import choose_protocol, practice_protocol
from bci_online.coaching.rounds import Rounds
from bci_online.coaching.setup import Setup, whereabouts
from bci_online.coaching.verdicts import Verdict, VerdictScene, of_calibration, of_practice
from bci_online.control.pipeline import warm_up
from bci_online.control.settings import Settings
from bci_online.decoding.model_file import load_model
from bci_online.decoding.recipe import Recipe, load_recipe
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.options import as_words
from bci_online.recordings.about import About, read_about
from bci_online.service.lsl_outlets import CueOutlet
from bci_online.service.service import Service, decoding
from bci_online.storage import check_outputs
from bci_online.training.calibration import count_tasks, require_cues
from bci_online.training.choosing import BEST, rank_tasks
from bci_online.training.ranking import Ranking
from bci_online.training.scores import task_hits
from bci_online.training.train import Progress, read_all, with_span
from bci_online.training.train import train as fit_model
from bci_online.wording import command

if typing.TYPE_CHECKING:
    from bci_online.console.console import Console

log = logging.getLogger(__name__)


class Display(typing.Protocol):
    """What follows a workflow beside the console, such as a terminal."""

    def cueing(self, coach: Coach, shows_cues: bool) -> AbstractContextManager[None]: ...

    def steering(self, service: Service) -> AbstractContextManager[None]: ...

    def progress_bar(self, label: str) -> AbstractContextManager[Progress]: ...

    def show_verdict(self, verdict: Verdict) -> None: ...


def calibrate(
    source: str,
    out: Path,
    options: CalibrateOptions,
    setup: Setup,
    display: Display,
    console: "Console | None" = None,
) -> None:
    """Record cued trials in `out`, and train the model of `setup`. A `console` may be lent."""
    earlier, path = options.earlier or [], setup.model
    if options.markers and options.protocol:
        raise InputError("With --markers another program shows the cues. Leave out --protocol.")
    check_outputs([out, path, options.report], [*earlier, Path(source)], options.overwrite)
    load_recipe(options.recipe or "default")
    known = read_all(earlier, Reading(span=options.span))
    require_cues(known)
    if earlier and not options.names and (said := read_about(earlier[-1]).reading):
        options = replace(options, names=said.names, channels=options.channels or said.channels)
    files = [*earlier, out]
    keywords = {name: getattr(options, name) for name in ("recipe", "false_per_minute", "span")}

    again = ["train", *files, *as_words({n: setup.typed[n] for n in keywords if n in setup.typed})]

    def learn(progress: Progress) -> Verdict:
        model = train(files, tasks=coach.tasks, progress=progress, **keywords)
        return _kept(model, setup, files, again, options.report)

    with _Visit(source, options, path, display, console) as visit:
        amplifier = open_source(source, options)
        about = About(kind="calibration", live=amplifier.live, reading=options.reading)
        coach = Coach(amplifier, options.max_gap, out, about, options.overwrite)
        coach.needed, coach.asks_places = known[0].channels if known else (), not options.names
        coach.duration = math.inf if options.duration is None else options.duration
        with coach.service as service:
            if options.markers:
                follow_markers(service, options.markers, options.reading)
                log.info("Recording the cues of %s. Ctrl-C ends that, and trains.", options.markers)
            else:
                counts = count_tasks(known)
                protocol = choose_protocol(options.protocol or "default", counts)
                if protocol.screening:
                    coach.follow(
                        protocol, Screening(partial(_ranked, files, options), Background())
                    )
                else:
                    coach.follow(protocol, Refitting(partial(_provisional, files, options), counts))
            if options.lsl:
                service.attach(CueOutlet())
            rescue(out, path)
            finished = visit.record(coach)
        if coach.names:
            setup.typed["names"] = ",".join(coach.names)
            visit.options = replace(options, names=coach.names)
        if finished:
            visit.conclude(learn, out)
        elif coach.recording:
            setup.keep()
            tasks = ["--tasks", coach.tasks] if coach.tasks else []
            log.info("Train on it with %s.", command(*again, *tasks, "--out", path))


def learn_from(recording: Path, setup: Setup, display: Display, console: "Console") -> None:
    """The end of a screening that was cut short before its model was written."""

    def learn(progress: Progress) -> Verdict:
        model = train(recording, tasks=BEST, progress=progress)
        return _kept(model, setup, [recording], ["train", recording])

    source = (typed := dict(setup.typed)).pop("source")
    with _Visit(source, CueOptions(**typed), setup.model, display, console) as visit:
        visit.conclude(learn, recording)


def _kept(
    model: Model,
    setup: Setup,
    files: list[Path],
    again: Sequence[object],
    report: Path | None = None,
) -> Verdict:
    """Write a calibration's model. `again` is the command that would train it."""
    model.save(path := setup.model)
    setup.keep(new_model=True)
    assert model.scores
    model.scores.worded(whereabouts(path, files, again))
    log.info("Wrote the model to %s.", path)
    if report:
        model.scores.write_report(report)
    return of_calibration(model.scores.result, model.scores.sentences, load_history(path))


def _provisional(
    files: list[Path], options: CalibrateOptions, tasks: Sequence[str]
) -> Provisional | None:
    """Fits to the file that is being written. None while there is too little in it."""
    with suppress(InputError):
        result = fit_model(*_so_far(files, options), tasks=tasks)
        return Provisional(result.model, result.scores, result.works, task_hits(result.replay))
    return None


def _ranked(files: list[Path], options: CalibrateOptions) -> Ranking:
    with suppress(InputError):
        return rank_tasks(*_so_far(files, options))
    return Ranking()


def _so_far(
    files: list[Path], options: CalibrateOptions
) -> tuple[list[RecordingData], Recipe, float]:
    recipe = load_recipe(options.recipe or "default")
    recordings = read_all(files, with_span(Reading(span=options.span), recipe))
    return recordings, recipe, options.false_per_minute


def practice(
    source: str,
    options: PracticeOptions,
    setup: Setup,
    display: Display,
    console: "Console | None" = None,
) -> None:
    """Record a round for the model of `setup`, and let it learn."""
    rounds = Rounds(path := setup.model, options.earlier or (), options.without_missing)
    if not path.is_file():
        raise InputError("The bundled model cannot change. Make yours with `bci-online calibrate`.")
    check_outputs([path])
    with _Visit(source, options, path, display, console) as visit:
        rounds.gather()
        model, out = rounds.model, new_round(path, "practice")
        protocol = practice_protocol(options.protocol, model.joined or model.tasks)
        amplifier = open_source(source, options, model)
        about = About(kind="practice", model=lineage_of(model, rounds.history), live=amplifier.live)
        if warning := rounds.warning(amplifier.live):
            log.warning("Note: %s", warning)
        coach = Coach(amplifier, options.max_gap, out, about)
        with coach.service:
            coach.follow(protocol, model=warm_up(model), settling=settling_seconds(model))
            finished = visit.record(coach)
        if coach.recording:
            setup.keep()
        if finished:
            visit.conclude(lambda told: of_practice(rounds.learn(out, told), path), out)
        elif coach.done:
            log.info("The next %s learns from it.", command("practice", path))


@dataclass
class _Visit(ExitStack):
    """What the two workflows share. It keeps one console open from the cues to the end."""

    source: str
    options: CueOptions
    model: Path
    display: Display
    console: "Console | None"

    def __post_init__(self) -> None:
        super().__init__()
        if self.options.speed != 1:
            raise InputError("Cues run in real time. Give the headset's --source, and no --speed.")

    def record(self, coach: Coach) -> bool:
        """Says whether there is something to learn from now."""
        if not (self.console or self.options.no_browser):
            self.console = start_console(self.options.console_port, browse=True)
            self.enter_context(closing(self.console))
        if self.console:
            self.console.show(coach, coach.service)
        with self.display.cueing(coach, shows_cues=not self.console):
            coach.service.run()
        coach.service.close()
        said = f"Recorded {coach.done} trials in {coach.path}."
        log.info(said if coach.recording else "Nothing was recorded.")
        if coach.service.failed:
            raise SystemExit(1)
        return bool(coach.recording) and not coach.broken_off

    def conclude(self, learn: Callable[[Progress], Verdict], recording: Path) -> None:
        """Have `learn` write the model, show its verdict, and let the person try it."""
        scene, console = VerdictScene(), self.console
        if console:
            console.show(scene)
        try:
            with self.display.progress_bar("Training") as bar:
                verdict = learn(partial(scene.train, bar))
            self.display.show_verdict(verdict)
            while console:
                scene.present(verdict, [("Recording", str(recording)), ("Model", str(self.model))])
                console.show(scene)
                log.info("Choose in the console whether to try the model. Ctrl-C ends.")
                if not (scene.wants_to_try() and self._try(verdict.scheme)):
                    break
        except InputError as error:
            log.error("Error: %s", reason := f"{error} The recording is kept in {recording}.")
            if console:
                scene.fail(reason)
                console.show(scene)
                scene.wants_to_try()
            raise SystemExit(2) from None
        except KeyboardInterrupt:
            log.info("Ended. %s is kept.", recording)

    def _try(self, scheme: str) -> bool:
        """Serve the console alone, so that nothing real moves. Says whether to go back."""
        from bci_online.console.live import Live

        assert self.console
        model = load_model(self.model)
        settings = Settings(scheme=scheme, max_gap=self.options.max_gap)
        with decoding(model, open_source(self.source, self.options, model), settings) as service:
            countdown = service.attach(Countdown(model))
            self.console.show(live := Live(service, model, self.model, countdown, True), service)
            with self.display.steering(service):
                service.run()
        return live.went_back
