"""`bci-online history`"""

from typing import Annotated

from bci_online.cli.options import Json, ModelPath, option
from bci_online.cli.terminal import show, show_json, show_table
from bci_online.options import items


def history(
    model: ModelPath,
    json: Json = False,
    trust: Annotated[list[str] | None, option("TYPE,...", "What an own estimator may run.")] = None,
) -> None:
    """Show a model's rounds, their trend, and its days of use."""
    from bci_online.coaching.trend import summary_of
    from bci_online.settings.profile import Profile

    summary = summary_of(model, Profile(model).use_file, items(trust or ()))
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
