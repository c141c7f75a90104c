"""Training and evaluation, and their scores."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import msgspec

from bci_online.api.keywords import convert, refuse_others, take
from bci_online.api.model import Model, as_model
from bci_online.api.options import check_outputs, reading_options, within
from bci_online.api.recording import FilePath, Origin, Recordings, gather
from bci_online.coaching.pupil import first_history
from bci_online.decoding.own import Own, with_estimator
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import Reading
from bci_online.training import evaluate as evaluation
from bci_online.training import train as training
from bci_online.training.train import Progress, Result
from bci_online.training.verdict import verdict

READING_SHARE = 0.1  # of a progress bar


class Scores(dict[str, Any]):
    """What `--json` prints. A notebook shows it as the report."""

    def __init__(self, result: Result, **extra: Any) -> None:
        self.result = result
        fields = {"classes": result.model.classes, "verdict": "", **extra, "notes": result.notes}
        super().__init__(msgspec.json.decode(msgspec.json.encode(vars(result.scores) | fields)))
        self.worded("MODEL")

    def worded(self, model: FilePath, training: str | None = None) -> Self:
        """Let the verdict name the model's path, and the command that trained it."""
        self.sentences = verdict(self.result, str(model), training)
        if isinstance(self.result.model.recipe.classifier, Own):  # no command can open it
            self.sentences = [each for each in self.sentences if "`bci-online" not in each]
        self["verdict"] = " ".join(self.sentences)
        return self

    def write_report(self, path: FilePath) -> None:
        from bci_online.training.report import write_report

        write_report(self.result, Path(path), self.sentences)

    def _repr_html_(self) -> str:
        from bci_online.training.report import report

        return report(self.result, self.sentences)


def train(
    recordings: Recordings,
    *,
    recipe: FilePath | None = None,
    estimator: Any = None,
    false_per_minute: float = 1.0,
    switch: bool = False,
    labels: FilePath | Sequence[FilePath] | None = None,
    report: FilePath | None = None,
    band_map: FilePath | None = None,
    progress: Progress = lambda share: None,
    **options: Any,
) -> Model:
    """Fit a model, with thresholds and `scores` from cross-validation.

    `estimator` is a scikit-learn classifier of (windows, channels, samples), which takes the
    place of the recipe's features and classifier. `options` are the reading options.
    """
    reading = take(reading_options, options)
    refuse_others("train", options)
    limit = convert("false_per_minute", false_per_minute, float)
    within("--false-per-minute", limit, 0, 60)
    check_outputs(Path(path) for path in (report, band_map) if path)
    parts = load_recipe("default" if recipe is None else convert("recipe", recipe, str))
    if estimator is not None:
        parts = with_estimator(parts if recipe else None, estimator)
    before, during = _split(progress)
    read, origins = gather(recordings, reading, labels, before, span=parts.span)
    if band_map:
        from bci_online.studies.plots import write_band_map

        write_band_map(read, parts, Path(band_map))
    result = training.train(read, parts, limit, during, switch)
    fitted = result.model
    scores = Scores(result, advice=result.advice, usable=fitted.usable, channels=fitted.channels)
    if report:
        scores.write_report(report)

    def history(path: Path) -> Mapping[str, bytes]:
        return first_history(result, path, limit, *_files(origins)).members

    return Model(fitted, history, scores)


def evaluate(
    model: Model | FilePath,
    recordings: Recordings,
    *,
    sensitivity: float = 0.0,
    labels: FilePath | Sequence[FilePath] | None = None,
    report: FilePath | None = None,
    progress: Progress = lambda share: None,
    **options: Any,
) -> Scores:
    """Replay recordings through the live code. Each is read as the model's own were."""
    reading = take(reading_options, options)
    refuse_others("evaluate", options)
    sensitivity = within("--sensitivity", convert("sensitivity", sensitivity, float), -3, 3)
    check_outputs([Path(report)] if report else [])
    model, (before, during) = as_model(model), _split(progress)
    read, _ = gather(recordings, reading, labels, before, model.fitted.remembered)
    result = evaluation.evaluate(model.fitted, read, sensitivity, during)
    scores = Scores(result, seen_in_training=result.seen_in_training).worded(model.path)
    if report:
        scores.write_report(report)
    return scores


def _split(progress: Progress) -> tuple[Progress, Progress]:
    """That of the reading, and that of the rest."""
    return (
        lambda share: progress(READING_SHARE * share),
        lambda share: progress(1 - (1 - READING_SHARE) * (1 - share)),
    )


def _files(origins: list[Origin]) -> tuple[list[Path], Reading, list[Path]]:
    """What `practice` can read again: all of the recordings, or else none."""
    files = [o.source for o in origins if isinstance(o.source, Path) and o.source.is_file()]
    labels, reading = [o.labels for o in origins if o.labels], origins[0].reading
    alike = all(o.reading == reading for o in origins) and len(labels) in (0, len(origins))
    return (files, reading, labels) if alike and len(files) == len(origins) else ([], reading, [])
