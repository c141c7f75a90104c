"""What follows the last cue: training, then the verdict."""

import queue
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.coaching.history import History
from bci_online.coaching.requests import Left, Proceed, Request
from bci_online.coaching.rounds import Lesson
from bci_online.coaching.setup import whereabouts
from bci_online.coaching.trend import COLUMNS, figures_of, summary
from bci_online.training.advice import ENOUGH
from bci_online.training.train import Progress, Result
from bci_online.training.verdict import figures, is_good, scheme_for, verdict
from bci_online.wording import share

WAIT_SECONDS = 0.1


class Verdict(NamedTuple):
    title: str
    good: bool
    sentences: list[str]
    figures: list[tuple[str, str]]
    history: dict[str, Any]
    scheme: str  # to try the model with


def of_calibration(result: Result, worded: list[str], history: History) -> Verdict:
    sentences, past = [*worded[1:], *result.notes], summary(history.rounds)
    return Verdict(worded[0], is_good(result), sentences, figures(result), past, scheme_for(result))


def of_practice(lesson: Lesson, model: Path) -> Verdict:
    own, sentences, trained, history = lesson
    title, scheme, good = "The model stays as it was.", "step", False
    if own:
        scored = f"{share(own.hits)} of {own.trials} attempts gave their command."
        sentences = [
            f"{scored} The figures are this round's, from before any learning.",
            *sentences,
        ]
    if trained:
        headline, *_, next_step = verdict(trained, whereabouts(model))
        title, scheme = "The model has learned.", scheme_for(trained)
        sentences = [*sentences, f"{headline} {next_step}"]
        good = is_good(trained) and bool(own and (own.hits or 0) >= ENOUGH)
    shown = list(zip(COLUMNS, figures_of(own), strict=True)) if own else []
    return Verdict(title, good, sentences, shown, summary(history.rounds), scheme)


class VerdictScene:
    """`frame` and `obey` are for a display's thread."""

    def __init__(self) -> None:
        self._choices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        self._status: dict[str, Any] = {"phase": "working", "what": what, "share": share}

    def train(self, bar: Progress, share: float) -> None:
        bar(share)
        self.working("Training", share)

    def fail(self, reason: str) -> None:
        self._status = {"phase": "failed", "reason": reason}

    def present(self, verdict: Verdict, files: list[tuple[str, str]]) -> None:
        self._status = {"phase": "verdict", "files": files, **verdict._asdict()}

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
