"""What follows the last cue: training, then the verdict."""

import threading
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.coaching.history import History
from bci_online.coaching.pupil import Lesson
from bci_online.coaching.requests import Asked, Proceed
from bci_online.coaching.trend import summary
from bci_online.training.train import Result
from bci_online.training.verdict import figures, is_good, verdict

WAIT_SECONDS = 0.1


class Verdict(NamedTuple):
    title: str
    good: bool
    sentences: list[str]
    figures: list[tuple[str, str]]
    history: History


def calibration_verdict(result: Result, history: History, model: Path, training: str) -> Verdict:
    """`training` is a command that would train the same `model`."""
    title, *sentences = verdict(result, str(model), training)
    return Verdict(title, is_good(result), [*sentences, *result.notes], figures(result), history)


def practice_verdict(lesson: Lesson, history: History, model: Path) -> Verdict:
    scores = lesson.scored.scores
    scored = (
        f"{scores.hits or 0:.0%} of {scores.trials} attempts gave their command. "
        "The figures below are this round's, from before any learning."
    )
    title, sentences = "The model stays as it was.", [scored, *lesson.sentences]
    if trained := lesson.trained:
        headline, *_, next_step = verdict(trained, str(model))
        title = "The model has learned."
        sentences.append(f"{headline} {next_step}")
    good = bool(trained and is_good(trained))
    return Verdict(title, good, sentences, figures(lesson.scored), history)


class Outcome:
    """`status` is for a display, from whose thread `tell` is called."""

    def __init__(self) -> None:
        self.status: dict[str, Any] = {}
        self._chosen = threading.Event()
        self._practise = False
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        self.status = {"phase": "working", "what": what, "share": share}

    def fail(self, reason: str) -> None:
        self.status = {"phase": "failed", "reason": reason}

    def present(self, verdict: Verdict, files: list[tuple[str, str]]) -> None:
        shown = verdict._asdict() | {"history": summary(verdict.history), "files": files}
        self.status = {"phase": "verdict", **shown}

    def wants_practice(self) -> bool:
        """Wait for the person's choice."""
        while not self._chosen.wait(WAIT_SECONDS):  # on Windows, Ctrl-C ends no longer wait
            pass
        return self._practise

    def tell(self, request: Asked) -> None:
        match request:
            case Proceed("practice" | "end" as choice) if self.status["phase"] != "working":
                self._practise = choice == "practice"
                self._chosen.set()
