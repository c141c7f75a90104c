"""`bci-online compare`"""

from pathlib import Path
from typing import Annotated, Any

from bci_online.api.options import ReadingOptions
from bci_online.cli import terminal
from bci_online.cli.options import Json, Recordings, option, with_options
from bci_online.errors import InputError
from bci_online.options import within

RECIPES = ["default", "log-variance"]


@with_options(ReadingOptions)
def compare(
    files: Recordings,
    recipe: Annotated[
        list[str] | None,
        option("NAME|FILE", f"A recipe; once for each. Default: {' and '.join(RECIPES)}."),
    ] = None,
    person: Annotated[
        str | None,
        option("REGEX", "The part of a path that names the person. Default: each file is one."),
    ] = None,
    test: Annotated[
        str | None,
        option("REGEX", "Test on files or sessions with this in their name, not by folds."),
    ] = None,
    draws: Annotated[
        int, option("N", "With --test, also score N draws of 70% of the trials, for each person.")
    ] = 0,
    tasks: Annotated[str, option("left,right", "Use only these tasks' trials.")] = "",
    labels: Annotated[
        Path | None, option("FOLDER", "Label files, named as the unlabelled recordings.")
    ] = None,
    out: Annotated[
        Path, option("FOLDER", "For the CSV, JSON and plot, and to resume from.")
    ] = Path("comparison"),
    jobs: Annotated[int | None, option("N", "How many processes. Default: one a core.")] = None,
    dask: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler's workers.")] = None,
    json: Json = False,
    **typed: Any,
) -> None:
    """Score several recipes over several people."""
    within("--draws", draws, 0, 1000)
    within("--jobs", 1 if jobs is None else jobs, 1, 1024)
    reading = ReadingOptions(**typed).reading
    if labels and not labels.is_dir():
        raise InputError(f"--labels {labels} is no folder. Name the one with the label files.")

    import msgspec

    from bci_online.recordings.moabb_sets import credit, is_name
    from bci_online.studies import compare as comparing
    from bci_online.studies.cell import Study
    from bci_online.studies.summary import Comparison

    recipes = comparing.load_recipes(recipe or RECIPES)
    terminal.tell_notes(map(credit, filter(is_name, files)))
    with terminal.progress_bar("Finding the people") as progress:
        people = comparing.find_people(files, person, test, progress)
    if draws and all(each.test is None for each in people):
        raise InputError("--draws is for scores across sessions. Add --test, or leave it out.")
    terminal.tell_notes(each.split for each in people if any(map(is_name, each.train)))
    study = Study(
        reading=reading,
        labels=labels and labels.resolve(),
        tasks=tuple(tasks.replace(",", " ").split()),
        draws=draws,
    )
    with terminal.progress_bar("Comparing") as progress:
        cells = comparing.compare(people, recipes, study, out, jobs or -1, dask, progress)
    terminal.tell_notes(
        f"{cell.person}, {cell.recipe}: {cell.error}" for cell in cells if cell.error
    )
    if all(cell.error for cell in cells):
        raise InputError("Nothing could be scored. Mend what the notes above name.")
    comparison = Comparison.of(cells)
    comparison.write(out)
    if json:
        terminal.show_json(msgspec.to_builtins(comparison))
    else:
        for header, *rows in comparison.tables():
            terminal.show_table(rows, header)
            terminal.show()
    terminal.tell(f"Wrote comparison.csv, .png and .json (with each cell's notes) to {out}.")
