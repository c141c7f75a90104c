"""`bci-online train`"""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from bci_online.api.options import check_outputs, flag, option, reading_options
from bci_online.cli.options import Files, Json, Labels, Report, with_options
from bci_online.cli.results import present
from bci_online.cli.terminal import progress_bar, tell

RecipeName = Annotated[str, option("NAME|FILE", "The decoder's parts.")]
FalsePerMinute = Annotated[
    float, option("N", "How many false commands a minute of rest you can bear.")
]


@with_options(reading=reading_options)
def train(
    files: Files,
    out: Annotated[Path, option("MODEL", "The model file to write.")],
    recipe: RecipeName = "default",
    false_per_minute: FalsePerMinute = 1.0,
    switch: Annotated[bool, flag("--switch", "Join all tasks into one, against rest.")] = False,
    labels: Labels = None,
    report: Report = None,
    band_map: Annotated[
        Path | None, option("FILE.png", "Also draw the accuracy of each band that is searched.")
    ] = None,
    json: Json = False,
    **reading: Any,
) -> None:
    """Fit a model to recordings, and say how good it is."""
    from bci_online.api import training
    from bci_online.api.model import check_model_path

    check_outputs([out, report, band_map], [*files, *(labels or [])])
    check_model_path(out)
    with progress_bar("Training") as progress:
        model = training.train(
            files,
            recipe=recipe,
            false_per_minute=false_per_minute,
            switch=switch,
            labels=labels,
            band_map=band_map,
            progress=progress,
            **reading,
        )
    model.save(out)
    assert model.scores
    present(model.scores.worded(out, shlex.join(["bci-online", *sys.argv[1:]])), json, report)
    tell(f"Wrote the model to {out}.")
