"""`bci-online history`"""

from bci_online.cli.options import Json, ModelPath
from bci_online.cli.terminal import show, show_json, show_table


def history(model: ModelPath, json: Json = False) -> None:
    """Show a model's rounds, and whether they are getting better."""
    from bci_online.coaching.trend import summary_of

    summary = summary_of(model)
    header, *rows = summary.pop("table")
    if json:
        show_json(summary)
        return
    if rows:
        show_table(rows, header)
        show()
    for sentence in summary["trend"]:
        show(sentence)
