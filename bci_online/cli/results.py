"""What `train` and `evaluate` print."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_online.cli.terminal import show, show_json, show_table, tell, tell_notes

if TYPE_CHECKING:
    from bci_online.training.train import Result


def present(
    result: "Result",
    as_json: bool,
    report: Path | None,
    model: Path,
    training: str | None = None,
    **extra: Any,
) -> None:
    """`training` is the command that made `model`, and `extra` goes into the JSON."""
    from bci_online.training.verdict import figures, verdict

    tell_notes(result.notes)
    sentences = verdict(result, str(model), training)
    if as_json:
        tell_notes(sentences if result.seen_in_training else ())
        fields = {"classes": result.model.classes, "verdict": " ".join(sentences), **extra}
        show_json(vars(result.scores) | fields | {"notes": result.notes})
    else:
        show(sentences[0], "bold")
        for sentence in sentences[1:]:
            show(sentence)
        show()
        show_table(figures(result))
    if report:
        from bci_online.training.report import write_report

        write_report(result, report, sentences)
        tell(f"Wrote the report to {report}.")
