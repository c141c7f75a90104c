"""What `train` and `evaluate` print."""

from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.cli.terminal import show, show_json, show_table, tell, tell_notes

if TYPE_CHECKING:
    from bci_online.api.training import Scores


def present(scores: "Scores", as_json: bool, report: Path | None) -> None:
    from bci_online.training.verdict import figures

    tell_notes(scores["notes"])
    if as_json:
        tell_notes(scores.sentences if scores.result.seen_in_training else ())
        show_json(scores)
    else:
        for index, sentence in enumerate(scores.sentences):
            show(sentence, None if index else "bold")
        show()
        show_table(figures(scores.result))
    if report:
        scores.write_report(report)
        tell(f"Wrote the report to {report}.")
