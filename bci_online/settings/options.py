"""The groups of options that the functions and commands take. Loading this loads nothing heavy.

Every command waits for these classes to be made, so they do without `eq` and `repr`.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.control.settings import (
    LAMP,
    MACHINES,
    SCHEMES,
    AlertOption,
    GapOption,
    LanguageOption,
    SchemeOptions,
    Sensitivity,
    Settings,
    drives,
    known_scheme,
    receiver_names,
)
from bci_online.errors import InputError
from bci_online.options import (
    File,
    FilePath,
    Files,
    Flag,
    Integer,
    MaybeInteger,
    MaybeNumber,
    MaybeText,
    Names,
    Number,
    Option,
    Pairs,
    Text,
    file,
    files,
    flag,
    items,
    lines,
    listed,
    names,
    number,
    options_of,
    pairs,
    text,
    within,
)

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"  # the client's, which would load ZeroMQ for --help
STUDY_FOLDER = "comparison"  # the command's. Python writes nothing unless it is asked.
STUDY_RECIPES = ("default", "log-variance")


def _events(flag: str, given: Any) -> dict[str, str] | None:
    """Like `pairs`, but a marker's text may hold commas. `\\=` is an equals sign within it."""
    if isinstance(given, Mapping):
        return pairs(flag, given) or None
    found, marker = {}, ""
    for piece in ",".join(listed(given)).split(","):
        *start, label = re.split(r"(?<!\\)=", piece)
        if not start:
            marker += f"{piece}," if marker or piece.strip() else ""
            continue
        marker = (marker + "=".join(start)).replace("\\=", "=").strip()
        if not (marker and label.strip()):
            marker += f"={label}"
            break
        found[marker], marker = label.strip(), ""
    if marker:
        raise InputError(f"{flag} cannot use {marker.rstrip(',')!r}. Write pairs, like a=b,c=d.")
    return found or None


def _span(flag: str, given: Any) -> tuple[float, float]:
    try:
        start, stop = map(float, re.split("[:,]", given) if isinstance(given, str) else given)
    except ValueError:
        raise InputError(f"{flag} {given} is not two numbers. Write it like 0.5:4.") from None
    return start, stop


def _speed(flag: str, given: Any) -> float:
    try:
        return math.inf if given == "max" else within(flag, float(given), 0.01)
    except ValueError:
        raise InputError(f"{flag} {given} is not max or a number of 0.01 or more.") from None


@dataclass(kw_only=True, eq=False, repr=False)
class ReadingOptions:
    channels: Names = names("C3,C4|1-11", "The channels to use.")
    names: Names = names("C3,C4", "Names for unnamed channels.")
    unit: MaybeText = text(None, "uV|mV|V", "The signal's unit.")
    rate: MaybeNumber = number(None, "HZ", "The sampling rate.", 1, 100_000)
    events: Option[str | Mapping[Any, Any] | None, dict[str, str] | None] = Option(
        None, "769=left,...", "Which events are cues.", _events
    )
    cue_at: MaybeNumber = number(None, "SECONDS", "The cue's place in a cut-out trial.")
    task: MaybeNumber = number(None, "SECONDS", "How long a task lasts.")
    span: Option[str | Iterable[float] | None, tuple[float, float] | None] = Option(
        None, "A:B", "Seconds after the cue to train on and score.", _span
    )
    stream: MaybeText = text(None, "NAME", "Which stream or part of a file.")
    board: MaybeText = text(None, "NAME", "The BrainFlow board that wrote a table.")

    @property
    def reading(self) -> "Reading":
        from bci_online.eeg.recording import Reading

        return Reading(**{name: getattr(self, name) for name in options_of(ReadingOptions)})


@dataclass(kw_only=True, eq=False, repr=False)
class SourceOptions(ReadingOptions):
    serial_port: MaybeText = text(None, "PORT", "BrainFlow: COM3, /dev/ttyUSB0, ...")
    mac_address: MaybeText = text(None, "MAC", "BrainFlow: a Bluetooth address.")
    ip_address: MaybeText = text(None, "IP", "BrainFlow: a network address.")
    ip_port: MaybeText = text(None, "PORT", "BrainFlow: a network port.")
    serial_number: MaybeText = text(None, "TEXT", "BrainFlow: which device.")
    board_option: Pairs = Option(None, "KEY=VALUE", "BrainFlow: any other.", pairs, list[str])
    board_config: Names = lines("TEXT", "BrainFlow: send this to the board; once for each.")
    wait: Number = number(5.0, "SECONDS", "LSL: how long to wait for the stream.", 0)
    speed: Option[float | str, float] = Option(
        "1", "X|max", "A file: its multiple of real time.", _speed
    )
    labels: File = file("FILE", "A file: play the trials that these label.")
    seed: Integer = number(1, "N", "The simulator: which participant.", 0, kind=int)
    responds: Names = names("feet,words", "The simulator: only these tasks change its EEG.")
    strength: Number = number(1.0, "X", "The simulator: how much, from 0 to 1.", 0, 1)


@dataclass(kw_only=True, eq=False, repr=False)
class TrustOption:
    trust: Names = names("TYPE,...", "Types or packages that a model's own estimator may run.")


@dataclass(kw_only=True, eq=False, repr=False)
class ConsoleOptions:
    console_port: MaybeInteger = number(
        None, "PORT", "The console's port. Default: a free one.", 0, 65535, int
    )


@dataclass(kw_only=True, eq=False, repr=False)
class OutletOptions(ConsoleOptions):
    """Where the commands go. A set-up never takes these from last time."""

    zmq: Text = text(DEFAULT_ADDRESS, "ADDRESS", "Where to publish.")
    lsl: Flag = flag("Also publish over LSL, to the whole network.")
    keys: File = file("FOLDER", "The service's folder from `bci-online keys`.")
    insecure: Flag = flag("Publish to other machines without keys.")
    orders_port: MaybeInteger = number(
        None, "PORT", "A fixed port for pause and resume.", 0, 65535, int
    )
    drive: Names = lines("TARGET", 'Also start a receiver: keys, "osc HOST:PORT"; once for each.')
    console: Flag = flag("Serve the browser console.")


@dataclass(kw_only=True, eq=False, repr=False)
class RecordOptions:
    overwrite: Flag = flag("Replace files that exist.")
    markers: MaybeText = text(None, "NAME", "Record the cues of this LSL stream, and show none.")
    duration: MaybeNumber = number(None, "SECONDS", "End after this much signal.", 0)


@dataclass(kw_only=True, eq=False, repr=False)
class RunOptions(Settings, OutletOptions, RecordOptions, TrustOption, SourceOptions):
    voice: MaybeText = text(
        None, "NAME|FILE", "A voice of the system or of Piper. Implies --speak."
    )
    notify: Names = lines(
        "URL", "Send calls to this Apprise address; once for each. Implies --call."
    )
    log: File = file("FILE.jsonl", "Add every message to this file.")
    record: File = file("FILE.xdf", "Record EEG, cues and decisions.")
    scheme: Option[str, str] = Option(
        None, "|".join(SCHEMES), "How imagining becomes commands.", known_scheme, shown="hold"
    )

    @property
    def has_receiver(self) -> bool:
        return bool({*receiver_names(self.drive)} - {LAMP})

    def __post_init__(self) -> None:
        self.speak, self.call = self.speak or bool(self.voice), self.call or bool(self.notify)
        if drives(self.drive, MACHINES):
            self.latch = True
            if not (self.scheme or self.menu or self.map):
                self.menu = "wheelchair"
        self.scheme = self.scheme or "hold"
        super().__post_init__()


@dataclass(kw_only=True, eq=False, repr=False)
class ReportOption:
    report: File = file("FILE.html", "Also write a report with plots.")


@dataclass(kw_only=True, eq=False, repr=False)
class ScoringOptions(ReportOption, ReadingOptions):
    tasks: Names = names("left,feet", "Use only these tasks. `train` also takes: best.")
    labels: Files = files("Labels for a recording's unlabelled trials; once for each.")


@dataclass(kw_only=True, eq=False, repr=False)
class EvaluateOptions(Sensitivity, SchemeOptions, TrustOption, ScoringOptions):
    scheme: Option[str, str] = Option(
        None, "|".join(SCHEMES), "Also let the trials work this scheme.", known_scheme
    )
    write: File = file("SENTENCES", "Also let the trials write these, one on each line.")

    def __post_init__(self) -> None:
        self.menu = self.menu or ("write" if self.write else None)
        super().__post_init__()


@dataclass(kw_only=True, eq=False, repr=False)
class ModelOptions(ReportOption):
    recipe: MaybeText = text(None, "NAME|FILE", "The decoder's parts.", shown="default")
    false_per_minute: Number = number(
        1.0, "N", "How many false commands a minute of rest you can bear.", 0, 60
    )


@dataclass(kw_only=True, eq=False, repr=False)
class TrainOptions(ModelOptions, ScoringOptions):
    switch: Flag = flag("Join all tasks into one, against rest.")
    band_map: File = file("FILE.png", "Also draw the accuracy of each band that is searched.")


@dataclass(kw_only=True, eq=False, repr=False)
class CompareOptions(ReadingOptions):
    recipe: Option[FilePath | Iterable[FilePath] | None, tuple[str, ...] | None] = lines(
        "NAME|FILE", f"A recipe; once for each. Default: {' and '.join(STUDY_RECIPES)}."
    )
    person: MaybeText = text(
        None, "REGEX", "The part of a path that names the person. Default: each file is one."
    )
    test: MaybeText = text(
        None, "REGEX", "Test on files or sessions with this in their name, not by folds."
    )
    draws: Integer = number(
        0, "N", "With --test, add N draws of 70% of the trials to the JSON.", 0, 1000, int
    )
    tasks: Names = Option(
        "",
        "left,right",
        "Use only these tasks' trials.",
        lambda _, given: tuple(" ".join(items(given)).split()),
    )
    labels: File = file("FOLDER", "Label files, named as the unlabelled recordings.")
    out: File = Option(
        None,
        "FOLDER",
        "For the tables and the figure, and to resume from.",
        lambda _, given: Path(given),
        Path,
        shown=STUDY_FOLDER,
    )
    jobs: MaybeInteger = number(None, "N", "How many processes. Default: one a core.", 1, 1024, int)
    dask: MaybeText = text(None, "ADDRESS", "Run on this Dask scheduler's workers.")


@dataclass(kw_only=True, eq=False, repr=False)
class CueOptions(ConsoleOptions, GapOption, LanguageOption, SourceOptions):
    no_browser: Flag = flag("Show the cues in the terminal.")


@dataclass(kw_only=True, eq=False, repr=False)
class CalibrateOptions(ModelOptions, RecordOptions, CueOptions):
    protocol: MaybeText = text(
        None, "NAME|FILE", "screening, default, switch, driving, four-tasks, top-up, or your own."
    )
    model: File = file("MODEL", "The model to write. Default: --out with .bci.")
    earlier: Files = files("Also train on this recording; once for each.")
    lsl: Flag = flag("Also send the cues over LSL, to the network.")


@dataclass(kw_only=True, eq=False, repr=False)
class StartOptions(ConsoleOptions, AlertOption, GapOption):
    no_browser: Flag = flag("Do not open the page.")
    protocol: Text = text("screening", "NAME|FILE", "The cues with which a person is set up.")
    resume: Flag = flag("Bring back the last person's board, also after a shutdown.")
    zmq: Text = text(DEFAULT_ADDRESS, "ADDRESS", "Where to publish.")


@dataclass(kw_only=True, eq=False, repr=False)
class PracticeOptions(TrustOption, CueOptions):
    protocol: Text = text("practice", "NAME|FILE", "The round's cues.")
    earlier: Files = files("A recording of this model's that it cannot find; once for each.")
    without_missing: Flag = flag("Go on without the recordings that are lost.")
