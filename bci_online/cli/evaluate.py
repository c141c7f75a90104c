"""`bci-online evaluate`"""

from typing import Any

from bci_online.api.options import Sensitivity, check_outputs, reading_options
from bci_online.cli.options import Files, Json, Labels, ModelPath, Report, with_options
from bci_online.cli.results import present
from bci_online.cli.terminal import progress_bar


@with_options(reading=reading_options)
def evaluate(
    model: ModelPath,
    files: Files,
    sensitivity: Sensitivity = 0.0,
    labels: Labels = None,
    report: Report = None,
    json: Json = False,
    **reading: Any,
) -> None:
    """Score a model by replaying recordings through the live code."""
    from bci_online.api import training

    check_outputs([report], [model, *files, *(labels or [])])
    with progress_bar("Replaying") as progress:
        scores = training.evaluate(
            model, files, sensitivity=sensitivity, labels=labels, progress=progress, **reading
        )
    present(scores, json, report)
