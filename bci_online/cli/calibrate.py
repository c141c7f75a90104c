"""`bci-online calibrate`"""

import math
import signal
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.browser import ConsolePort, live_scene, start_console
from bci_online.cli.ending import on_ending
from bci_online.cli.habits import Habits, with_habits
from bci_online.cli.options import Report, flag, option, with_options, within
from bci_online.cli.results import present
from bci_online.cli.run import MaxGap, run_service
from bci_online.cli.sources import Connection, SourceName
from bci_online.cli.terminal import progress_bar, tell, tell_notes
from bci_online.cli.train import FalsePerMinute, RecipeName
from bci_online.errors import InputError
from bci_online.service.watchdog import MAX_GAP

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.cli.browser import Console
    from bci_online.coaching.outcome import Outcome
    from bci_online.coaching.session import Session
    from bci_online.decoding.model import Model
    from bci_online.decoding.recipe import Recipe
    from bci_online.eeg.recording import Reading
    from bci_online.service.output import Output


@dataclass(frozen=True)
class Plan:
    """What to record, and what to make of it."""

    out: Annotated[Path, option("FILE.xdf", "The recording to write.")]
    protocol: Annotated[
        str | None, option("NAME|FILE", "default, driving, four-tasks, top-up, or your own.")
    ] = None
    model: Annotated[
        Path | None, option("MODEL", "The model to write. Default: --out with .bci.", "--model")
    ] = None
    earlier: Annotated[
        list[Path] | None, option("FILE", "Also train on this recording; once for each.")
    ] = None
    overwrite: Annotated[bool, flag("--overwrite", "Replace files that exist.")] = False
    no_browser: Annotated[bool, flag("--no-browser", "Show the cues in the terminal.")] = False
    console_port: ConsolePort = None
    lsl: Annotated[bool, flag("--lsl", "Also send the cues over LSL, to the network.")] = False
    markers: Annotated[
        str | None, option("NAME", "Record the cues of this LSL stream, and show none.")
    ] = None
    duration: Annotated[float | None, option("SECONDS", "Record no longer than this.")] = None
    max_gap: MaxGap = MAX_GAP
    recipe: RecipeName = "default"
    false_per_minute: FalsePerMinute = 1.0
    report: Report = None

    @property
    def model_path(self) -> Path:
        return self.model or self.out.with_suffix(".bci")

    def check(self, source: str) -> None:
        """Refuse now what would otherwise fail after the person's work."""
        within("--max-gap", self.max_gap, 0.05, 10)
        within("--false-per-minute", self.false_per_minute, 0, 60)
        within("--duration", self.duration or 0, 0)
        if self.markers and self.protocol:
            raise InputError("With --markers another program shows the cues. Leave out --protocol.")
        options.check_outputs([self.out])
        outputs = [self.out, self.model_path, self.report]
        options.check_outputs(outputs, [*(self.earlier or ()), Path(source)])
        for path in outputs:
            if path and path.is_file() and not self.overwrite:
                raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")


@with_habits
@with_options(plan=Plan, connection=Connection, reading=options.reading_options)
def calibrate(
    source: SourceName, plan: Plan, connection: Connection, reading: "Reading", habits: Habits
) -> None:
    """Check the signal, show cues, record, train, and practise."""
    plan.check(source)
    if connection.pace != 1:
        raise InputError("A calibration runs in real time. Leave out --speed.")
    from bci_online.coaching.calibration import choose_protocol, read_own
    from bci_online.coaching.outcome import Outcome
    from bci_online.coaching.session import Session
    from bci_online.decoding.recipe import load_recipe
    from bci_online.service.files import Recorder
    from bci_online.service.lsl_outlets import CueOutlet

    recipe = load_recipe(plan.recipe)
    earlier = read_own(plan.earlier, recipe, reading) if plan.earlier else []
    protocol = None if plan.markers else choose_protocol(plan.protocol or "default", earlier)
    if protocol and protocol.description:
        tell(protocol.description)
    amplifier = connection.source(source, reading)
    with ExitStack() as stack:
        outputs: list[Output] = [CueOutlet()] if plan.lsl else []
        with closing(Recorder(plan.out, plan.overwrite)) as recorder:
            needed = earlier[0].channels if earlier else ()
            session = Session(amplifier, recorder, protocol, plan.max_gap, needed)
            console = None
            if not plan.no_browser:
                console = start_console(session, plan.console_port, browse=True)
                outputs.append(stack.enter_context(closing(console)))
            interrupted = _record(session, plan, reading, outputs)
        if not session.recording:
            return tell("Nothing was recorded.")
        trials = session.runner.done if session.runner else session.cues
        tell(f"Recorded {trials} trials in {plan.out}.")
        if recorder.failed:
            raise typer.Exit(1)
        if interrupted:
            return tell("Train on it with `bci-online train`.")

        outcome = Outcome()
        if console:
            console.show(outcome)
        on_ending(signal.default_int_handler)
        try:
            model = _train(plan, recipe, reading, outcome, watched=bool(console))
            habits.save(plan.model_path, afresh=True)
            tell(f"Use it with `bci-online run {plan.model_path}`.")
            if console:
                tell("Choose in the console whether to practise. Ctrl-C ends.")
            if console and outcome.wants_practice():
                outcome.working("Starting the decoder")
                _practise(model, connection.source(source, reading, model), plan, console, outputs)
        except KeyboardInterrupt:
            tell(f"Ended. {plan.out} is kept.")


def _record(session: "Session", plan: Plan, reading: "Reading", outputs: "list[Output]") -> bool:
    """Run the session. Says whether it was broken off; Ctrl-C is how --markers should end."""
    from bci_online.acquisition.markers import Markers
    from bci_online.cli.keyboard import taking_keys
    from bci_online.cli.prompter import KEYS_HELP, Prompter

    received: list[int] = []

    def end(number: int, frame: object) -> None:
        received.append(number)
        session.end()

    on_ending(end)
    prompter = Prompter(session, display=plan.no_browser)
    with ExitStack() as stack:
        if plan.markers:
            stack.enter_context(closing(Markers(plan.markers, reading, session.tell)))
            tell(f"Recording the cues of {plan.markers}. Ctrl-C ends that, and trains.")
        elif plan.no_browser:
            tell("The cues begin once the signal is good.")
            if stack.enter_context(taking_keys(prompter.press)):
                tell(KEYS_HELP)
        session.run(outputs, math.inf if plan.duration is None else plan.duration, prompter.tick)
    return bool({*received} - {signal.SIGINT}) if plan.markers else bool(received)


def _train(
    plan: Plan, recipe: "Recipe", reading: "Reading", outcome: "Outcome", watched: bool
) -> "Model":
    from bci_online.coaching.calibration import read_own, remembering
    from bci_online.decoding.model_file import save_model
    from bci_online.training.train import train
    from bci_online.training.verdict import figures, verdict

    try:
        recordings = read_own([*(plan.earlier or ()), plan.out], recipe, reading)
        tell_notes(note for recording in recordings for note in recording.notes)
        with progress_bar("Training") as bar:

            def progress(share: float) -> None:
                bar(share)
                outcome.working("Training", share)

            result = train(recordings, recipe, plan.false_per_minute, progress)
        model = remembering(result.model, reading)
        save_model(model, plan.model_path)
    except InputError as error:
        reason = f"{error} The recording is kept in {plan.out}."
        if watched:
            tell(reason, "bold red")
            outcome.fail(reason)
            outcome.wants_practice()
            raise typer.Exit(2) from None
        raise InputError(reason) from None
    present(result, as_json=False, report=plan.report, model=plan.model_path)
    tell(f"Wrote the model to {plan.model_path}.")
    outcome.present(
        usable=model.usable,
        sentences=[*verdict(result, str(plan.model_path)), *result.notes],
        figures=figures(result),
        files=[("Recording", str(plan.out)), ("Model", str(plan.model_path))],
    )
    return model


def _practise(
    model: "Model", source: "Source", plan: Plan, console: "Console", outputs: "list[Output]"
) -> None:
    """A service that publishes to the console alone, so that practice moves nothing real."""
    from bci_online.service.controller import Settings
    from bci_online.service.service import Service

    service = Service(model, source, Settings(max_gap=plan.max_gap))
    live = live_scene(service, source, plan.out.parent)
    console.show(live)
    with closing(live.practice):
        run_service(service, [*outputs, live.practice])
