"""`bci-online practice`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci_online.api import options
from bci_online.api.options import ConsolePort, MaxGap, flag, option, within
from bci_online.api.sources import Connection
from bci_online.cli.habits import Habits, with_habits
from bci_online.cli.options import ModelPath, NoBrowser, UsualSource, with_options
from bci_online.cli.terminal import show, show_table, tell
from bci_online.control.settings import MAX_GAP
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.coaching.outcome import Verdict
    from bci_online.coaching.pupil import Pupil
    from bci_online.eeg.recording import Reading
    from bci_online.training.train import Progress


@with_habits
@with_options(connection=Connection, reading=options.reading_options)
def practice(
    model: ModelPath,
    habits: Habits,
    connection: Connection,
    reading: "Reading",
    source: UsualSource = None,
    protocol: Annotated[str, option("NAME|FILE", "The round's cues.")] = "practice",
    no_browser: NoBrowser = False,
    console_port: ConsolePort = None,
    earlier: Annotated[
        list[Path] | None,
        option("FILE", "A recording of this model's that it cannot find; once for each."),
    ] = None,
    without_missing: Annotated[
        bool, flag("--without-missing", "Go on without the recordings that are lost.")
    ] = False,
    max_gap: MaxGap = MAX_GAP,
) -> None:
    """Do a short round with feedback, which the model learns from."""
    within("--max-gap", max_gap, 0.05, 10)
    if connection.pace != 1:
        raise InputError("Practice runs in real time. Give the headset's --source, and no --speed.")
    from bci_online.cli.sitting import Sitting
    from bci_online.coaching.calibration import practice_protocol
    from bci_online.coaching.countdown import settling_seconds
    from bci_online.coaching.feedback import Feedback
    from bci_online.coaching.history import new_round, rounds_folder
    from bci_online.coaching.session import Session
    from bci_online.control.pipeline import warm_up
    from bci_online.service.files import Recorder

    pupil = _open(model, earlier or [], without_missing)
    cues = practice_protocol(protocol, pupil.model.joined or pupil.model.tasks)
    amplifier = connection.source(str(source), reading, pupil.model)
    session = Session(
        amplifier,
        Recorder(new_round(rounds_folder(model), "practice")),
        cues,
        max_gap,
        Feedback(max_gap, warm_up(pupil.model)),
        settling=settling_seconds(pupil.model),
    )
    with Sitting(session, no_browser, console_port) as sitting:
        finished = sitting.record()
        if session.recording:
            habits.save(model)
        if finished:
            sitting.conclude(
                lambda progress: _learn(pupil, progress),
                model,
                lambda new: connection.source(str(source), reading, new),
            )
        elif session.recording:
            tell("The next `bci-online practice` learns from it.")


def _open(path: Path, earlier: list[Path], without_missing: bool) -> "Pupil":
    from bci_online.coaching.pupil import Pupil

    pupil = Pupil(path)
    if not path.is_file():
        raise InputError("The bundled model cannot change. Make yours with `bci-online calibrate`.")
    options.check_outputs([path, pupil.previous])
    pupil.gather(earlier, without_missing)
    if not pupil.history.whole:
        tell(
            f"Note: {path} does not have all the recordings that it learned from, so it changes "
            "only once the rounds give a better model. Name any that you have with --earlier FILE.",
            "yellow",
        )
    return pupil


def _learn(pupil: "Pupil", progress: "Progress") -> "Verdict":
    from bci_online.coaching.outcome import practice_verdict

    verdict = practice_verdict(pupil.learn(progress), pupil.history, pupil.path)
    show(verdict.title, "bold")
    for sentence in verdict.sentences:
        show(sentence)
    show()
    show_table(verdict.figures)
    return verdict
