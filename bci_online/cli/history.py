"""`bci-online history`"""

from bci_online.cli.options import Json, ModelPath
from bci_online.cli.terminal import show, show_json, show_table


def history(model: ModelPath, json: Json = False) -> None:
    """Show a model's rounds, their trend, and its days of use."""
    from bci_online.coaching.trend import summary_of
    from bci_online.settings.profile import Profile

    summary = summary_of(model, Profile(model).use_file)
    tables = summary.pop("table"), summary.pop("table_of_days")
    if json:
        show_json(summary)
        return
    for header, *rows in tables:
        if rows:
            show_table(rows, header)
            show()
    for sentence in summary["trend"]:
        show(sentence)
