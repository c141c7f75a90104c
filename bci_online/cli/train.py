"""`bci-online train`"""

import shlex
import sys
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci_online.cli import options
from bci_online.cli.folders import with_folders
from bci_online.cli.options import Files, Json, Labels, Report, flag, option, with_options
from bci_online.cli.results import present
from bci_online.cli.terminal import progress_bar, tell, tell_notes
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading

RecipeName = Annotated[str, option("NAME|FILE", "The decoder's parts.")]
FalsePerMinute = Annotated[
    float, option("N", "How many false commands a minute of rest you can bear.")
]


@with_options(reading=options.reading_options)
def train(
    files: Files,
    out: Annotated[Path, option("MODEL", "The model file to write.")],
    reading: "Reading",
    recipe: RecipeName = "default",
    false_per_minute: FalsePerMinute = 1.0,
    switch: Annotated[bool, flag("--switch", "Join all tasks into one, against rest.")] = False,
    labels: Labels = None,
    report: Report = None,
    band_map: Annotated[
        Path | None, option("FILE.png", "Also draw the accuracy of each band that is searched.")
    ] = None,
    json: Json = False,
) -> None:
    """Fit a model to recordings, and say how good it is."""
    from bci_online.coaching.pupil import save_trained
    from bci_online.decoding.recipe import load_recipe
    from bci_online.training import train as training

    options.within("--false-per-minute", false_per_minute, 0, 60)
    files = with_folders(files)
    options.check_outputs([out, report, band_map], [*files, *(labels or [])])
    if out.is_file() and out.stat().st_size and not zipfile.is_zipfile(out):
        raise InputError(f"{out} exists and is no model. Choose another --out, or delete it.")
    parts = load_recipe(recipe)
    reading = training.with_span(reading, parts)
    with progress_bar("Reading") as progress:
        recordings = training.read_all(files, reading, labels or (), progress=progress)
    tell_notes(note for recording in recordings for note in recording.notes)
    if band_map:
        from bci_online.studies.plots import write_band_map

        write_band_map(recordings, parts, band_map)
    with progress_bar("Training") as progress:
        result = training.train(recordings, parts, false_per_minute, progress, switch)
    model = result.model
    save_trained(result, out, false_per_minute, files, reading, labels or ())
    typed = shlex.join(["bci-online", *sys.argv[1:]])
    present(
        result,
        json,
        report,
        out,
        typed,
        advice=result.advice,
        usable=model.usable,
        channels=model.channels,
    )
    tell(f"Wrote the model to {out}.")
