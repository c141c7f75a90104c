"""`bci-online calibrate`"""

import shlex
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci_online.api import options
from bci_online.api.options import ConsolePort, MaxGap, flag, option, within
from bci_online.api.sources import Connection, SourceName
from bci_online.cli.habits import Habits, with_habits
from bci_online.cli.options import NoBrowser, Report, with_options
from bci_online.cli.results import present
from bci_online.cli.terminal import tell, tell_notes
from bci_online.cli.train import FalsePerMinute, RecipeName
from bci_online.control.settings import MAX_GAP
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.coaching.outcome import Verdict
    from bci_online.coaching.session import Session
    from bci_online.decoding.recipe import Recipe
    from bci_online.eeg.recording import Reading
    from bci_online.training.train import Progress


@dataclass(frozen=True)
class Plan:
    """What to record, and what to make of it."""

    out: Annotated[Path, option("FILE.xdf", "The recording to write.")]
    protocol: Annotated[
        str | None,
        option("NAME|FILE", "default, switch, driving, four-tasks, top-up, or your own."),
    ] = None
    model: Annotated[
        Path | None, option("MODEL", "The model to write. Default: --out with .bci.", "--model")
    ] = None
    earlier: Annotated[
        list[Path] | None, option("FILE", "Also train on this recording; once for each.")
    ] = None
    overwrite: Annotated[bool, flag("--overwrite", "Replace files that exist.")] = False
    no_browser: NoBrowser = False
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
    """Check the signal, show cues with feedback, record, and train."""
    plan.check(source)
    if connection.pace != 1:
        raise InputError("A calibration runs in real time. Leave out --speed.")
    from msgspec import structs

    from bci_online.acquisition.markers import Markers
    from bci_online.cli.sitting import Sitting
    from bci_online.decoding.recipe import load_recipe
    from bci_online.service.lsl_outlets import CueOutlet

    recipe = load_recipe(plan.recipe)
    session = _session(plan, recipe, reading, connection.source(source, reading))
    with Sitting(session, plan.no_browser, plan.console_port) as sitting:
        if plan.lsl:
            sitting.outputs.append(CueOutlet())
        if plan.markers:
            sitting.enter_context(closing(Markers(plan.markers, reading, session.tell)))
            tell(f"Recording the cues of {plan.markers}. Ctrl-C ends that, and trains.")
        if not sitting.record(plan.duration):
            if session.recording:
                tell("Train on it with `bci-online train`.")
            return
        if session.names:
            reading = structs.replace(reading, names=session.names)
            habits.options["names"] = ",".join(session.names)
        single = session.runner.single if session.runner else None

        def learn(progress: "Progress") -> "Verdict":
            verdict = _train(plan, recipe, reading, single, progress)
            habits.save(path := plan.model_path, afresh=True)
            tell(f"Use it with `bci-online run {path}`.")
            tell(f"Improve it with `bci-online practice {path}`, a few minutes a day.")
            return verdict

        sitting.conclude(
            learn, plan.model_path, lambda new: connection.source(source, reading, new)
        )


def _session(plan: Plan, recipe: "Recipe", reading: "Reading", source: "Source") -> "Session":
    from bci_online.coaching.calibration import choose_protocol, count_trials, read_own
    from bci_online.coaching.feedback import Feedback, GrowingFeedback
    from bci_online.coaching.outlook import Fitting
    from bci_online.coaching.session import Session
    from bci_online.service.files import Recorder

    earlier = read_own(plan.earlier, recipe, reading) if plan.earlier else []
    counts, protocol, feedback = count_trials(earlier), None, Feedback(plan.max_gap)
    if not plan.markers:
        protocol = choose_protocol(plan.protocol or "default", counts)
        if protocol.description:
            tell(protocol.description)
        fitting = Fitting(plan.earlier or (), plan.out, recipe, reading, plan.false_per_minute)
        feedback = GrowingFeedback(plan.max_gap, fitting, counts)
    return Session(
        source,
        Recorder(plan.out, plan.overwrite),
        protocol,
        plan.max_gap,
        feedback,
        needed_channels=earlier[0].channels if earlier else (),
        ask_places=not (reading.names or earlier),
    )


def _train(
    plan: Plan, recipe: "Recipe", reading: "Reading", single: str | None, progress: "Progress"
) -> "Verdict":
    from bci_online.api.training import Scores
    from bci_online.coaching.calibration import own_reading, read_own, remembering
    from bci_online.coaching.learning import only
    from bci_online.coaching.outcome import calibration_verdict
    from bci_online.coaching.pupil import save_trained
    from bci_online.training.train import train

    files = [*(plan.earlier or ()), plan.out]
    recordings = read_own(files, recipe, reading)
    tell_notes(note for recording in recordings for note in recording.notes)
    wanted = only([single], recordings) if single else recordings
    result = train(wanted, recipe, plan.false_per_minute, progress)
    result = replace(result, model=remembering(result.model, reading))
    history = save_trained(
        result, plan.model_path, plan.false_per_minute, files, own_reading(recipe, reading)
    )
    training = shlex.join(map(str, ["bci-online", "train", *files, "--out", plan.model_path]))
    present(Scores(result).worded(plan.model_path, training), False, plan.report)
    tell(f"Wrote the model to {plan.model_path}.")
    return calibration_verdict(result, history, plan.model_path, training)
