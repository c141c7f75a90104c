"""`bci-online evaluate`"""

from typing import TYPE_CHECKING

from bci_online.cli import options
from bci_online.cli.options import Files, Json, Labels, ModelPath, Report, Sensitivity, with_options
from bci_online.cli.results import present
from bci_online.cli.terminal import progress_bar, tell_notes

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading


@with_options(reading=options.reading_options)
def evaluate(
    model: ModelPath,
    files: Files,
    reading: "Reading",
    sensitivity: Sensitivity = 0.0,
    labels: Labels = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Score a model by replaying recordings through the live code."""
    from bci_online.decoding.model_file import load_model
    from bci_online.training import evaluate as evaluation
    from bci_online.training.train import read_all

    options.within("--sensitivity", sensitivity, -3, 3)
    options.check_outputs([report], [model, *files, *(labels or [])])
    loaded = load_model(model)
    with progress_bar("Reading") as progress:
        recordings = read_all(files, reading, labels or (), loaded.remembered, progress)
    tell_notes(note for recording in recordings for note in recording.notes)
    with progress_bar("Replaying") as progress:
        result = evaluation.evaluate(loaded, recordings, sensitivity, progress)
    present(result, json, report, model, seen_in_training=result.seen_in_training)
