"""`bci-online export`"""

from pathlib import Path
from typing import Annotated

import typer

from bci_online.cli.options import option
from bci_online.cli.terminal import tell, tell_notes
from bci_online.errors import InputError


def export(
    files: Annotated[list[Path], typer.Argument(metavar="MENU", help="A menu.")],
    obz: Annotated[Path | None, option("FILE", "Write the menu in the Open Board Format.")] = None,
) -> None:
    """Write a menu for other programs."""
    from bci_online.selection.board import load_board
    from bci_online.selection.export import write_obz
    from bci_online.storage import check_outputs

    if not obz or len(files) > 1:
        raise InputError("Give one menu and --obz FILE.")
    check_outputs([obz], files)
    write_obz(board := load_board(files[0]), obz)
    tell_notes(board.notes)
    tell(f"Wrote the board to {obz}.")
