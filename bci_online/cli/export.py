"""`bci-online export`"""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_online.cli.options import flag, option, with_options
from bci_online.cli.terminal import tell, tell_notes
from bci_online.errors import InputError
from bci_online.settings.options import ReadingOptions


@with_options(ReadingOptions)
def export(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="MENU|FILE...", help="A menu, or one person's recordings."),
    ],
    obz: Annotated[Path | None, option("FILE", "Write the menu in the Open Board Format.")] = None,
    bids: Annotated[Path | None, option("FOLDER", "Add the recordings to this BIDS set.")] = None,
    subject: Annotated[
        str | None, option("LABEL", "Whose they are. Default: a new number.")
    ] = None,
    anonymous: Annotated[bool, flag("--anonymous", "Leave out dates, names and text.")] = False,
    labels: Annotated[Path | None, option("FILE", "Labels for one's unlabelled trials.")] = None,
    overwrite: Annotated[bool, flag("--overwrite", "Replace the file of --obz.")] = False,
    **typed: Any,
) -> None:
    """Write a menu or recordings for other programs."""
    if bool(obz) == bool(bids) or ((obz or labels) and len(files) > 1):
        raise InputError("Give one menu and --obz, or recordings and --bids. --labels is for one.")
    if obz:
        _export_menu(files[0], obz, overwrite)
    if bids:
        _export_recordings(files, ReadingOptions(**typed), labels, bids, subject, anonymous)


def _export_recordings(
    files: list[Path],
    options: ReadingOptions,
    labels: Path | None,
    folder: Path,
    subject: str | None,
    anonymous: bool,
) -> None:
    from bci_online.api.recording import Origin, raw_of, with_folders
    from bci_online.recordings.bids_writer import add_runs
    from bci_online.recordings.moabb_sets import expanded, is_name
    from bci_online.recordings.read import read_recording

    def as_raw(path: Path) -> Any:
        origin = Origin(path, options.reading, labels)
        recording = read_recording(*origin, all_eeg=True, with_others=True)
        tell_notes(recording.notes)
        return raw_of(origin, recording, anonymous)

    paths = [path for path in with_folders(files) if not is_name(path)]
    paths += [Path(part.name) for part in expanded(filter(is_name, files))]
    if len(people := sorted({n for p in paths for n in re.findall(r"^sub-[^_.]+", p.name)})) > 1:
        raise InputError(f"Those are of {', '.join(people)}. Export one person at a time.")
    for path in add_runs(folder, subject, map(as_raw, paths)):
        tell(f"Wrote {path}.")


def _export_menu(menu: Path, path: Path, overwrite: bool) -> None:
    from bci_online.selection.board import load_board
    from bci_online.selection.export import write_obz
    from bci_online.storage import check_outputs

    check_outputs([path], [menu], overwrite)
    write_obz(board := load_board(menu), path)
    tell_notes(board.notes)
    tell(f"Wrote the board to {path}.")
