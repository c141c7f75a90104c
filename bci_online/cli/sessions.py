"""A session in the terminal: each of its stages has a display there."""

import signal
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from bci_online.cli.ending import on_ending
from bci_online.cli.status import steering
from bci_online.cli.terminal import progress_bar, show_result
from bci_online.coaching.requests import Proceed
from bci_online.control.settings import DESKTOPS, drives
from bci_online.session.session import Concluded, Progressed, ServiceStarted, SessionEvent

if TYPE_CHECKING:
    from bci_online.session.coached import CoachedSession
    from bci_online.session.use import Use


def run_in_terminal(session: "Use | CoachedSession", browse: bool = True) -> None:
    """Run `session` to its end. If it has a console, serve that too, and perhaps `browse` to it."""
    with ExitStack() as stack:
        if session.has_console:
            from bci_online.console.console import console_of

            stack.enter_context(console_of(session, session.options.console_port, browse))
        session.listen(stack.enter_context(_Display(session)).show)
        session.run()


class _Display(ExitStack):
    def __init__(self, session: "Use | CoachedSession") -> None:
        super().__init__()
        self._session = session
        self._bar: Callable[[float], None] | None = None

    def show(self, event: SessionEvent) -> None:
        if isinstance(event, Progressed):
            self._bar = self._bar or self.enter_context(progress_bar("Training"))
            self._bar(event.share)
            return
        self.close()
        match event:
            case ServiceStarted(service, coach):
                on_ending(lambda number, _: self._end(number, event))
                self.callback(on_ending, signal.default_int_handler)  # slow work is broken off
                if coach:
                    from bci_online.cli.prompter import cueing

                    self.enter_context(cueing(coach, shows_cues=not self._session.has_console))
                else:
                    drive = getattr(self._session.options, "drive", None)
                    self.enter_context(
                        steering(service, drives(drive, DESKTOPS), self._session.has_console)
                    )
            case Concluded(verdict):
                step = [verdict.step] if verdict.step else []
                show_result([verdict.title, *verdict.sentences, *step], verdict.figures)

    def _end(self, number: int, started: ServiceStarted) -> None:
        coach = started.coach
        if number == signal.SIGINT and coach and coach.recording and not coach.runner:
            coach.handle(Proceed("training"))  # that is how another program's cues should end
        else:
            self._session.end()
