"""What follows the last cue: training, then the verdict."""

import queue
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.coaching.history import History
from bci_online.coaching.requests import Home, Left, Proceed, Request
from bci_online.coaching.rounds import Lesson
from bci_online.coaching.setup import whereabouts
from bci_online.coaching.trend import COLUMNS, figures_of, summary
from bci_online.training.advice import ENOUGH
from bci_online.training.train import Progress, Result
from bci_online.training.verdict import figures, is_good, ranking_table, scheme_for, verdict
from bci_online.wording import share

WAIT_SECONDS = 0.1


class Verdict(NamedTuple):
    title: str
    good: bool
    sentences: list[str]
    step: str  # what to type next
    figures: list[tuple[str, str]]
    history: dict[str, Any]
    scheme: str  # to try the model with
    result: Result | None = None  # of the training, to show why


def of_calibration(result: Result, worded: list[str], history: History) -> Verdict:
    title, *said = worded
    sentences, step = [*said[:-1], *result.notes], said[-1] if said else ""
    good, past, scheme = is_good(result), summary(history.rounds), scheme_for(result)
    return Verdict(title, good, sentences, step, figures(result), past, scheme, result)


def of_practice(lesson: Lesson, model: Path) -> Verdict:
    own, sentences, trained, history = lesson
    title, step, scheme, good = "The model stays as it was.", "", "step", False
    if own:
        scored = f"{share(own.hits)} of {own.trials} attempts gave their command."
        sentences = [
            f"{scored} The figures are this round's, from before any learning.",
            *sentences,
        ]
    if trained:
        headline, *_, step = verdict(trained, whereabouts(model))
        title, scheme = "The model has learned.", scheme_for(trained)
        sentences = [*sentences, headline]
        good = is_good(trained) and bool(own and (own.hits or 0) >= ENOUGH)
    shown = list(zip(COLUMNS, figures_of(own), strict=True)) if own else []
    return Verdict(title, good, sentences, step, shown, summary(history.rounds), scheme, trained)


class VerdictScene:
    """`frame`, `pictures` and `obey` are for a display's thread."""

    def __init__(self) -> None:
        self._choices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.pictures: list[bytes] = []  # PNG, one for each of a frame's `tasks`
        self._why: dict[str, Any] = {}
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        self._status: dict[str, Any] = {"phase": "working", "what": what, "share": share}

    def train(self, bar: Progress, share: float) -> None:
        bar(share)
        self.working("Training", share)

    def fail(self, reason: str) -> None:
        self._status = {"phase": "failed", "reason": reason}

    def present(self, verdict: Verdict, files: list[tuple[str, str]]) -> None:
        shown = verdict._asdict()
        if (result := shown.pop("result")) and not self._why:
            self._explain(result)
        self._status = {"phase": "verdict", "files": files, **shown, **self._why}

    def _explain(self, result: Result) -> None:
        """Now and once, since drawing later would hold up a model that is being tried."""
        self.working("Drawing the result")
        from bci_online.training.report import HOW_TO_READ, explain  # matplotlib is slow to load

        tasks = explain(result)
        self.pictures = [each.picture for each in tasks]
        self._why = {
            "ranking": ranking_table(result),
            "how_to_read": HOW_TO_READ,
            "tasks": [(each.task, each.sentence, each.warnings) for each in tasks],
        }

    def wants_to_try(self) -> bool:
        """Wait for the person's choice."""
        while True:
            with suppress(queue.Empty):  # on Windows, Ctrl-C ends no longer wait
                return self._choices.get(timeout=WAIT_SECONDS) == "practice"

    def frame(self, view: str) -> dict[str, Any]:
        return self._status

    def obey(self, request: Request | Left, tab: object) -> None:
        match request:
            case Proceed("practice" | "end" as choice) if self._status["phase"] != "working":
                self.working("Starting the decoder" if choice == "practice" else "Ending")
                self._choices.put(choice)
            case Home():
                self._choices.put("end")
