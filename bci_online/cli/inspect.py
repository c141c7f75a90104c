"""`bci-online inspect`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from bci_online.cli.options import Json, option, with_options
from bci_online.cli.terminal import progress_bar, show, show_json, show_table, tell, tell_notes
from bci_online.errors import InputError
from bci_online.settings.options import ReadingOptions

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading
    from bci_online.recordings.summary import Summary


@with_options(ReadingOptions)
def inspect(
    file: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Recordings, folders of them, or moabb:DATASET/PERSON."),
    ],
    labels: Annotated[Path | None, option("FILE", "Labels for its unlabelled trials.")] = None,
    plot: Annotated[Path | None, option("FILE.png", "Also draw traces and spectra.")] = None,
    json: Json = False,
    **typed: Any,
) -> None:
    """Show what a recording holds, and how it will be read."""
    from msgspec import to_builtins

    from bci_online.api.recording import with_folders
    from bci_online.storage import check_outputs

    reading, files = ReadingOptions(**typed).reading, with_folders(file)
    several = len(files) > 1
    if several and (labels or plot):
        raise InputError("--labels and --plot are for one recording. Name one file.")
    check_outputs([plot], filter(None, [*files, labels]))
    summaries = []
    for path in files:
        try:
            summaries.append(summary := _summary(path, reading, labels, plot))
        except InputError as error:
            if not several:
                raise
            tell(f"Error: {error}", "bold red")
            continue
        if not json:
            if len(summaries) > 1:
                show()
            _show(summary)
        tell_notes(f"{summary.file}: {note}" if several else note for note in summary.notes)
    if failed := len(files) - len(summaries):
        raise InputError(f"{failed} of {len(files)} files cannot be read. Mend or move them.")
    if json:
        show_json(to_builtins({"recordings": summaries} if several else summaries[0]))


def _summary(file: Path, reading: "Reading", labels: Path | None, plot: Path | None) -> "Summary":
    from bci_online.recordings.moabb_sets import as_one, is_name
    from bci_online.recordings.plot import draw
    from bci_online.recordings.read import read_recording
    from bci_online.recordings.summary import summarise

    with progress_bar("Reading") as progress:
        source = as_one(file, progress) if is_name(file) else file
        recording = read_recording(source, reading, labels, all_eeg=True)
    summary = summarise(recording)
    if plot:
        draw(recording, summary, plot)
        tell(f"Drew {plot}.")
    return summary


def _show(summary: "Summary") -> None:
    from bci_online.eeg.channels import listed

    def counted(counts: dict[str, int]) -> str:
        return listed([f"{count} × {name}" for name, count in counts.items()], 12) or "none"

    joined = ", of cut-out trials" if summary.cut_out else ""
    trials = counted(summary.cues)
    if summary.unlabelled:
        trials += f"; {summary.unlabelled} left out"
    timing = f"{summary.task or 0:g} s, scored from {summary.span[0]:g} to {summary.span[1]:g} s"
    gaps = listed([f"{gap:.1f} s" for gap in summary.gaps], 6)
    made = summary.made_with
    facts = {
        "Signal": f"{summary.seconds:.1f} s at {summary.rate:g} Hz: "
        f"{summary.samples:,} samples in {summary.unit}{joined}",
        "Channels": f"{len(summary.used_channels)} used of {len(summary.channels)}",
        "Left out": listed(summary.other_channels),
        "Events": counted(summary.events),
        "Trials": trials,
        "Task": timing if summary.task else "",
        "Gaps": f"at {gaps}" if gaps else "none",
        "Recorded": f"{made.date:%Y-%m-%d %H:%M}, by release {made.release}" if made else "",
    }
    show(summary.file, "bold")
    show_table((name, fact.replace("\n", " ")) for name, fact in facts.items() if fact)
    show()
    rows = [
        (
            name,
            "yes" if name in summary.used_channels else "no",
            "unknown" if level is None else f"{level:.3g} µV",
            summary.bad_channels.get(name, ""),
        )
        for name, level in zip(summary.channels, summary.rms_uv, strict=True)
    ]
    show_table(rows, ("Channel", "Used", "8-30 Hz RMS", "Fault"))
