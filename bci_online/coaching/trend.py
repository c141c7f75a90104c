"""A model's rounds in plain words. The terminal and the console both show these."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import Any

from bci_online.coaching.history import Round
from bci_online.coaching.rounds import Rounds
from bci_online.coaching.use_log import Day, read_use
from bci_online.wording import share

COLUMNS = ("Trials", "Accuracy", "Hits", "False a minute")
DAY_COLUMNS = ("Day", "Picks", "Undos", "Bits a minute", "Minutes without a signal")
LEAST_ROUNDS = 4
LEAST_TRIALS = 6  # of a round that counts as one of those
NOTICEABLE = 0.1  # of hits. One short round is off by more than this through luck alone.


def summary_of(model: Path, use_file: Path, trust: Sequence[str] | None = None) -> dict[str, Any]:
    """The `summary` of a model's file, with the `days` of its use and a `table_of_days`.

    It scores any new rounds, which can take seconds.
    """
    rounds = Rounds(model, trust=trust)
    days = [_day(*each) for each in sorted(read_use(use_file).days.items())]
    table = [DAY_COLUMNS, *([_cell(value) for value in day.values()] for day in days)]
    found = summary(rounds.history.rounds, [new for new, _ in rounds.waiting()])
    return found | {"days": days, "table_of_days": table}


def _day(when: date, day: Day) -> dict[str, Any]:
    return {
        "date": when.isoformat(),
        "picks": day.picks,
        "undos": day.undos,
        "bits_a_minute": 60 * max(0.0, day.bits) / day.seconds if day.seconds > 0 else None,
        "minutes_without_signal": day.seconds_without_signal / 60,
    }


def _cell(value: object) -> str:
    return "–" if value is None else f"{value:.1f}" if isinstance(value, float) else str(value)


def summary(judged: Sequence[Round], waiting: Sequence[Round] = ()) -> dict[str, Any]:
    """Give the `rounds` as JSON, the `trend` as sentences, and a `table` with its header.

    `judged` are the rounds in the model's history, and `waiting` those not yet in it.
    """
    rounds = [*judged, *waiting]
    tasks = list(dict.fromkeys(task for past in rounds for task in past.task_hits))
    tasks = tasks if len(tasks) > 1 else []
    table = [["Date", "Round", *COLUMNS[:-1], *tasks, COLUMNS[-1], "Learned from"]]
    for past in rounds:
        *figures, false = figures_of(past)
        figures += [share(past.task_hits.get(task)) for task in tasks]
        learned = "yes" if past.learned else "not yet" if past in waiting else "no"
        table.append([f"{past.date:%Y-%m-%d %H:%M}", past.kind.title(), *figures, false, learned])
    return {"rounds": [past.public for past in rounds], "trend": trend(rounds), "table": table}


def figures_of(past: Round) -> list[str]:
    """A round's figures as text, one for each of `COLUMNS`."""
    false = "–" if past.false_per_minute is None else f"{past.false_per_minute:.1f}"
    return [str(past.trials), share(past.accuracy), share(past.hits), false]


def trend(rounds: Sequence[Round]) -> list[str]:
    """Whether the person is getting better at each task: the later half against the earlier."""
    if not any(past.task_hits for past in rounds):
        return ["This model has no scored round yet. Each practice records one."]
    scored = [past for past in rounds if past.task_hits and past.trials >= LEAST_TRIALS]
    if len(scored) < LEAST_ROUNDS:
        return [f"Single rounds vary a lot, so a trend shows only from {LEAST_ROUNDS} rounds on."]
    halves = scored[: len(scored) // 2], scored[len(scored) // 2 :]
    sentences = []
    for task in scored[-1].task_hits:
        parts = [
            [past.task_hits[task] for past in half if task in past.task_hits] for half in halves
        ]
        if all(parts):
            before, after = map(fmean, parts)
            way = "getting better" if after > before else "getting worse"
            way = way if abs(after - before) >= NOTICEABLE else "about level"
            sentences.append(
                f"The task {task} is {way}: {share(before)} hits in the earlier rounds, "
                f"and {share(after)} in the later ones."
            )
    return sentences
