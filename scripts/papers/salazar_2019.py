"""Salazar-Varas and Vazquez (2019): a band for each person against a fixed one, across days.

The paper's data is BCI Competition IV 2a. With no files, this runs on the excerpts of set 2b.
On the full set: salazar_2019.py moabb:BNCI2014_001 --span 0.5:3
On the competition's files: salazar_2019.py A0?[TE].gdf --labels true_labels --span 0.5:3
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from msgspec.structs import replace

from bci_online.cli.compare import show_comparison
from bci_online.cli.terminal import progress_bar, show, show_table, tell
from bci_online.decoding.recipe import Recipe, load_recipe
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.studies.cell import Person, Study, read
from bci_online.studies.compare import compare
from bci_online.studies.files import write
from bci_online.studies.plots import band_map, draw_band_map, save
from bci_online.studies.summary import Comparison
from scripts.benchmarks import public_sets
from scripts.benchmarks.command_line import plain_errors
from scripts.papers.people import people_of

DATA = public_sets.folder()
FEATURES = "higuchi", "katz", "ar"


def recipes(every_band: bool) -> dict[str, Recipe]:
    fixed, searched = {}, {}
    for feature in FEATURES:
        # Scores average a trial's decisions, and a few a second do for that.
        recipe = load_recipe(f"salazar-2019-{feature}")
        filters = replace(recipe.filters, notches=())  # the paper adds none to its amplifier's
        recipe = replace(recipe, filters=filters, decisions_per_second=2.0, rest_class=False)
        wide = replace(recipe.filters, bands=((1.0, 100.0),))
        fixed[f"{feature}, 1-100 Hz"] = replace(recipe, filters=wide, search=None)
        if every_band:
            grid = {"lows": tuple(range(1, 115)), "widths": tuple(range(10, 101, 10))}
            recipe = replace(recipe, search=replace(recipe.search, **grid))
        searched[f"{feature}, searched"] = recipe
    return fixed | searched


def draw_maps(people: list[Person], recipe: Recipe, study: Study, path: Path) -> None:
    figure = Figure((10, 2.6), layout="constrained")
    for axes, person in zip(figure.subplots(1, 2), people, strict=True):
        draw_band_map(axes, band_map(list(read(person.train, recipe, study)), recipe), recipe)
        axes.set_title(person.name, parse_math=False)
    save(figure, path)


def show_kruskal_wallis(comparison: Comparison) -> None:
    """The paper's test. Draws share trials, so their p is smaller than it should be."""
    rows = []
    for test in comparison.kruskal_wallis:
        over = "over people" if test.person is None else f"over the draws of {test.person}"
        rows.append([over, f"{test.statistic:.2f}", f"{test.p:.2g}"])
    if rows:
        show()
        show_table(rows, ["Kruskal-Wallis", "H", "p"])


@plain_errors()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="recordings, or moabb:DATASET[/PERSON]")
    parser.add_argument("--labels", type=Path, help="the folder of the second day's labels")
    parser.add_argument("--span", default="0.5:4", help="seconds after the cue")
    parser.add_argument("--tasks", default="left,right", help="the paper also has feet,tongue")
    parser.add_argument("--every-band", action="store_true", help="the paper's whole grid")
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("salazar-2019"))
    args = parser.parse_args()
    files = args.files or sorted(DATA.glob("graz-2b/B*.mat"))
    if not files:
        parser.error(f"{DATA} has no graz-2b. Name the recordings.")
    if not args.files:
        show("Not the paper's data: excerpts of Graz 2b, already filtered to about 8-30 Hz.")
    reading = Reading(span=tuple(map(float, args.span.split(":"))))
    study = Study(reading=reading, labels=args.labels, tasks=tuple(args.tasks.split(",")))
    study, chosen = replace(study, draws=args.draws), recipes(args.every_band)

    onward = people_of(files, r"[AB]\d\d", r"E\.\w+$")
    if not any(person.test for person in onward):
        raise InputError("There is only one session. Name a set, or files, of two days or more.")
    back = [Person(person.name, person.test or (), person.train) for person in onward]
    for condition, people, tested in ("A", onward, "later"), ("B", back, "earlier"):
        folder = args.out / condition
        with progress_bar(f"Condition {condition}") as progress:
            cells = compare(people, chosen, study, folder, args.jobs, progress=progress)
        for cell in cells:
            if note := cell.error or (chosen[cell.recipe].search and cell.notes[-1]):
                tell(f"{cell.person}, {cell.recipe}: {note}")
        comparison = Comparison.of(cells)
        write(comparison, folder)
        show(f"\nCondition {condition}: tested on the {tested} days", "bold")
        show_comparison(comparison)
        show_kruskal_wallis(comparison)
        # As in the paper, the maps of the worst person and the best.
        katz = {c.person: c.accuracy for c in cells if c.recipe == "katz, searched" and not c.error}
        if ranked := sorted((p for p in people if p.name in katz), key=lambda p: katz[p.name]):
            draw_maps([ranked[0], ranked[-1]], chosen["katz, searched"], study, folder / "maps.png")


if __name__ == "__main__":
    main()
