"""Training and evaluation."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from bci_online.api.keywords import called_with
from bci_online.api.model import Model, as_model
from bci_online.api.recording import Origin, Recordings, gather
from bci_online.api.scores import ScoreSheet
from bci_online.coaching.rounds import first_history, with_recorded_reading
from bci_online.control.settings import SchemeOptions, Sensitivity, Settings
from bci_online.decoding.own import with_estimator
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import Reading
from bci_online.options import FilePath, options_of
from bci_online.service.latches import latches_per_hour
from bci_online.settings.options import EvaluateOptions, TrainOptions
from bci_online.settings.remembered import has_source
from bci_online.storage import check_outputs
from bci_online.training import evaluate as evaluation
from bci_online.training.calibration import only
from bci_online.training.task_selection import train_ranked
from bci_online.training.train import Progress
from bci_online.training.verdict import Whereabouts

READING_SHARE = 0.1  # of a progress bar


@dataclass
class Training(TrainOptions):
    recordings: Recordings
    _: KW_ONLY
    estimator: Any = None
    progress: Progress | None = None


@dataclass
class Evaluating(EvaluateOptions):
    model: Model | FilePath
    recordings: Recordings
    _: KW_ONLY
    progress: Progress | None = None


@called_with(Training)
def train(options: Training) -> Model:
    """Fit a model, and set its thresholds by cross-validation.

    Parameters
    ----------
    recordings : Recording, path, mne.io.Raw, or a list of them
        One person's recordings. A path may be a folder, or the name of a public set.
    estimator : scikit-learn classifier, optional
        Takes the place of the recipe's features and classifier. It needs `predict_proba`, and is
        given filtered EEG in µV, shape (windows, channels, samples).
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **options
        The options of `bci-online train`, with `_` for `-`: `recipe`, `tasks`, `switch`,
        `false_per_minute`, `report`, `band_map`, and those of `read`.

    Returns
    -------
    Model
        With its cross-validated `scores`. It is not on disk until `Model.save`.

    Raises
    ------
    ValueError
        For bad input, such as too few trials.
    """
    check_outputs([options.report, options.band_map])
    recipe, limit = load_recipe(options.recipe or "default"), options.false_per_minute
    if options.estimator is not None:
        recipe = with_estimator(recipe if options.recipe else None, options.estimator)
    before, during = _split(options.progress)
    read, origins = gather(options.recordings, options, before, span=recipe.span)
    if options.band_map:
        from bci_online.studies.plots import write_band_map

        write_band_map(read, recipe, options.band_map)
    result = train_ranked(read, recipe, limit, during, options.switch, options.tasks)
    files, reading, labels = _files(origins)
    fitted = with_recorded_reading(result.model, files, reading)
    ranking = {"ranking": result.ranking} if result.ranking else {}
    about = {"advice": result.advice, "usable": fitted.usable, "channels": fitted.channels}
    scores = ScoreSheet(result, **about, **ranking)
    if options.report:
        scores.write_report(options.report)

    def history(path: Path) -> Mapping[str, bytes]:
        return first_history(result, path, limit, files, reading, labels).members

    return Model(fitted, history, scores)


@called_with(Evaluating)
def evaluate(options: Evaluating) -> ScoreSheet:
    """Score a model by replaying recordings through the live code.

    Parameters
    ----------
    model : Model or path
        What `train` or `load` gave, or a model's file.
    recordings : Recording, path, mne.io.Raw, or a list of them
        Recordings that the model was not trained on. They are read as its own were.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **options
        The options of `bci-online evaluate`, with `_` for `-`: `sensitivity`, `scheme` and its
        options, `write`, `trust`, `tasks`, `report`, and those of `read`.

    Returns
    -------
    dict
        What `bci-online evaluate --json` prints. docs/reference.md explains each score.

    Raises
    ------
    ValueError
        For bad input, such as a recording that lacks the model's channels.
    """
    check_outputs([options.report])
    model, (before, during) = as_model(options.model, options.trust), _split(options.progress)
    given = {name: getattr(options, name) for name in options_of(SchemeOptions, Sensitivity)}
    settings = Settings(**given)
    sentences = evaluation.sentences_to_write(options.write, settings)
    read, _ = gather(options.recordings, options, before, model.fitted.remembered)
    read = only(options.tasks, read) if options.tasks else read
    if options.scheme:
        replaying, looping = _split(during)
        result = evaluation.evaluate_scheme(
            model.fitted, read, settings, replaying, looping, sentences
        )
    else:
        result = evaluation.evaluate(model.fitted, read, options.sensitivity, during)
    if (scheme := result.scheme) and "minutes_a_course" in scheme.scores:
        latches = latches_per_hour(model.fitted, result.recordings, scheme.settings)
        scheme.scores["latches_per_hour"] = latches
    of_scheme = result.scheme.public if result.scheme else {}
    scores = ScoreSheet(result, seen_in_training=result.seen_in_training, **of_scheme)
    if model.is_saved and has_source(model.path):
        scores.worded(Whereabouts(model.path, has_source=True, trust=options.trust))
    if options.report:
        scores.write_report(options.report)
    return scores


def _split(progress: Progress | None) -> tuple[Progress, Progress]:
    """Divide `progress` into that of a short first part, such as reading, and that of the rest."""
    told = progress or (lambda share: None)
    return (
        lambda share: told(READING_SHARE * share),
        lambda share: told(1 - (1 - READING_SHARE) * (1 - share)),
    )


def _files(origins: list[Origin]) -> tuple[list[Path], Reading, list[Path]]:
    """The files, options and label files from which `practice` can read the recordings again.

    There are no files unless all recordings came from files, and were read alike.
    """
    files = [o.source for o in origins if isinstance(o.source, Path) and o.source.is_file()]
    labels, reading = [o.labels for o in origins if o.labels], origins[0].reading
    alike = all(o.reading == reading for o in origins) and len(labels) in (0, len(origins))
    return (files, reading, labels) if alike and len(files) == len(origins) else ([], reading, [])
