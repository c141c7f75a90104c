"""`bci-online history`"""

from bci_online.cli.options import Json, ModelPath
from bci_online.cli.terminal import show, show_json, show_table


def history(model: ModelPath, json: Json = False) -> None:
    """Show a model's rounds, and whether they are getting better."""
    from msgspec import structs

    from bci_online.coaching.pupil import Pupil
    from bci_online.coaching.trend import summary, trend

    pupil = Pupil(model)
    waiting = [new for new, _ in pupil.waiting()]
    rounds = (*pupil.history.rounds, *waiting)
    if json:
        show_json(summary(structs.replace(pupil.history, rounds=rounds)))
        return
    tasks = pupil.model.tasks if len(pupil.model.tasks) > 1 else ()
    rows = [
        [
            f"{past.date:%Y-%m-%d %H:%M}",
            past.kind,
            str(past.trials),
            *map(_share, (past.accuracy, past.hits, *map(past.task_hits.get, tasks))),
            "–" if past.false_per_minute is None else f"{past.false_per_minute:.1f}",
            "yes" if past.learned else "not yet" if past in waiting else "no",
        ]
        for past in rounds
    ]
    if rows:
        header = ["Date", "Round", "Trials", "Accuracy", "Hits", *tasks, "False a minute"]
        show_table(rows, [*header, "Learned from"])
        show()
    for sentence in trend(rounds):
        show(sentence)


def _share(value: float | None) -> str:
    return "–" if value is None else f"{value:.0%}"
