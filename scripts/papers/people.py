"""The people of a reproduction, from files or from public sets by name."""

from pathlib import Path

from bci_online.cli.terminal import progress_bar, tell_notes
from bci_online.recordings.moabb_sets import credit, is_name
from bci_online.studies.cell import Person
from bci_online.studies.compare import find_people


def people_of(
    files: list[Path], person: str | None = None, test: str | None = None
) -> list[Person]:
    """The patterns are for files. A public set knows its own people and sessions."""
    names, own = list(filter(is_name, files)), [file for file in files if not is_name(file)]
    tell_notes(map(credit, names))
    with progress_bar("Finding the people") as progress:
        return find_people(own, person, test) + find_people(names, progress=progress)
