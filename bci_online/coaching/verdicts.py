"""What follows the last cue: training, then the verdict."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec import Struct

from bci_online.coaching.history import History
from bci_online.coaching.requests import Proceed, Request, Tab, TabClosed
from bci_online.coaching.rounds import Lesson
from bci_online.coaching.trend import COLUMNS, figures_of, summary
from bci_online.selection.media import Media
from bci_online.training.advice import ENOUGH
from bci_online.training.train import Result
from bci_online.training.verdict import (
    RANKING_NOTE,
    Whereabouts,
    figures,
    is_good,
    ranking_table,
    scheme_for,
    verdict,
)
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
    """The verdict on a calibration. `worded` is its title, its sentences and its next step."""
    title, *said = worded
    sentences, step = [*said[:-1], *result.notes], said[-1] if said else ""
    good, past, scheme = is_good(result), summary(history.rounds), scheme_for(result)
    return Verdict(title, good, sentences, step, figures(result), past, scheme, result)


def of_practice(lesson: Lesson, where: Whereabouts) -> Verdict:
    """The verdict on a round of practice, and on what the model has learned from it."""
    own, sentences, trained, history = lesson
    title, step, scheme, good = "The model stays as it was.", "", "step", False
    if own:
        scored = f"{share(own.hits)} of {own.trials} attempts gave their command."
        sentences = [
            f"{scored} The figures are this round's, from before any learning.",
            *sentences,
        ]
    if trained:
        headline, *_, step = verdict(trained, where)
        title = "The model has learned." if trained.works else "No control yet. The round is kept."
        scheme = scheme_for(trained)
        sentences = [*sentences, headline, *trained.warnings]
        good = is_good(trained) and bool(own and (own.hits or 0) >= ENOUGH)
    shown = list(zip(COLUMNS, figures_of(own), strict=True)) if own else []
    return Verdict(title, good, sentences, step, shown, summary(history.rounds), scheme, trained)


class ResultFrame(Struct, omit_defaults=True):
    """What a page shows of the training and its verdict."""

    phase: str  # working, failed or verdict
    title: str = ""
    share: float | None = None  # of the work
    good: bool = False
    sentences: Sequence[str] = ()
    step: str = ""
    figures: Sequence[tuple[str, str]] = ()
    history: dict[str, Any] | None = None
    files: Sequence[tuple[str, str]] = ()
    ranking: Sequence[Sequence[str]] = ()
    ranking_note: str = ""
    how_to_read: str = ""
    tasks: Sequence[tuple[str, str, Sequence[str]]] = ()  # each with a sentence and warnings


class VerdictScene:
    """The training, and then its verdict. `frame` and `handle` are for a display's thread."""

    def __init__(self) -> None:
        self.choice: str | None = None  # practice or end, once the person has made it
        self._chosen = threading.Event()
        self._why: dict[str, Any] = {}
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        """Show that `what` is going on, with the `share` done from 0 to 1 if that is known."""
        self._frame = ResultFrame("working", what, share)

    def fail(self, reason: str) -> None:
        self._ask(ResultFrame("failed", sentences=[reason]))

    def explain(self, verdict: Verdict) -> dict[str, Media]:
        """Work out where each task shows, and return a picture of each, by its number."""
        if not verdict.result:
            return {}
        self.working("Drawing the result")
        from bci_online.training.report import HOW_TO_READ, explain  # matplotlib is slow to load

        tasks = explain(verdict.result)
        self._why = {
            "ranking": ranking_table(verdict.result),
            "ranking_note": RANKING_NOTE,
            "how_to_read": HOW_TO_READ,
            "tasks": [(each.task, each.sentence, each.warnings) for each in tasks],
        }
        return {str(n): Media(each.picture, "image/png") for n, each in enumerate(tasks)}

    def present(self, verdict: Verdict, files: list[tuple[str, str]]) -> None:
        """Show `verdict` with the (kind, path) of its files, and offer what may follow."""
        shown = {n: each for n, each in verdict._asdict().items() if n not in ("scheme", "result")}
        self._ask(ResultFrame("verdict", files=files, **shown, **self._why))

    def wait_for_choice(self) -> bool:
        """Wait a moment, and say whether the person has chosen."""
        return self._chosen.wait(WAIT_SECONDS)

    def frame(self, view: str) -> ResultFrame:
        return self._frame

    def handle(self, request: Request | TabClosed, tab: Tab) -> None:
        match request:
            case Proceed("practice" | "end" as choice) if self._frame.phase != "working":
                self.working("Starting the decoder" if choice == "practice" else "Ending")
                self.choice = choice
                self._chosen.set()

    def _ask(self, frame: ResultFrame) -> None:
        self._chosen.clear()
        self.choice, self._frame = None, frame
