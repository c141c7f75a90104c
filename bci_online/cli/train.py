"""`bci-online train` and `evaluate`"""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bci_online.cli.options import Json, ModelPath, Recordings, option, with_options
from bci_online.cli.terminal import progress_bar, show, show_json, show_result, tell, tell_notes
from bci_online.options import as_words
from bci_online.settings.options import EvaluateOptions, TrainOptions

if TYPE_CHECKING:
    from bci_online.api.scores import ScoreSheet


@with_options(TrainOptions)
def train(
    files: Recordings,
    out: Annotated[Path, option("MODEL", "The model file to write.")],
    json: Json = False,
    **typed: Any,
) -> None:
    """Fit a model to recordings, and say how good it is."""
    from bci_online.api import training
    from bci_online.coaching.model_files import check_model_path
    from bci_online.settings.profile import Profile
    from bci_online.settings.remembered import has_source
    from bci_online.storage import check_outputs
    from bci_online.training.verdict import Whereabouts

    report = typed.pop("report", None)
    check_outputs([out, report, typed.get("band_map")], [*files, *typed.get("labels", [])])
    check_model_path(out)
    with progress_bar("Training") as progress:
        model = training.train(files, progress=progress, **typed)
    with profile.changing_model() if (profile := Profile(out)).is_personal else nullcontext():
        model.save(out)
    assert model.scores
    again = as_words({n: v for n, v in typed.items() if n not in ("band_map", "tasks", "switch")})
    replayable = None if "labels" in typed else next(filter(Path.is_file, files), None)
    where = Whereabouts(out, has_source(out), replayable, ["train", *files, *again])
    _present(model.scores.worded(where), json, report)
    tell(f"Wrote the model to {out}.")


@with_options(EvaluateOptions)
def evaluate(model: ModelPath, files: Recordings, json: Json = False, **typed: Any) -> None:
    """Score a model by replaying recordings through the live code."""
    from bci_online.api import training
    from bci_online.storage import check_outputs

    report = typed.pop("report", None)
    check_outputs([report], [model, *files, *typed.get("labels", [])])
    with progress_bar("Replaying") as progress:
        scores = training.evaluate(model, files, progress=progress, **typed)
    _present(scores, json, report)


def _present(scores: "ScoreSheet", as_json: bool, report: Path | None) -> None:
    from bci_online.training.verdict import RANKING_NOTE, figures, ranking_table

    tell_notes(scores["notes"])
    if as_json:
        tell_notes(scores.sentences if scores.result.seen_in_training else ())
        show_json(scores)
    else:
        show_result(scores.sentences, figures(scores.result), ranking_table(scores.result))
        if scores.result.ranking:
            show(RANKING_NOTE)
    if report:
        scores.write_report(report)
        tell(f"Wrote the report to {report}.")
