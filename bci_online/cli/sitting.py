"""What `calibrate` and `practice` share: cues, then a verdict, then a try with the model."""

import math
import signal
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bci_online.api.browser import live_scene, start_console
from bci_online.cli.ending import on_ending
from bci_online.cli.keyboard import taking_keys
from bci_online.cli.prompter import KEYS_HELP, WORDS, Prompter
from bci_online.cli.run import run_service
from bci_online.cli.terminal import progress_bar, tell
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.outcome import Outcome
from bci_online.coaching.session import Session
from bci_online.errors import InputError
from bci_online.service.controller import Settings
from bci_online.service.service import Service

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.coaching.outcome import Verdict
    from bci_online.decoding.model import ModelData
    from bci_online.service.output import Output
    from bci_online.training.train import Progress


class Sitting(ExitStack):
    """Shows a `session` in the browser or, with `no_browser`, in the terminal."""

    def __init__(self, session: Session, no_browser: bool, console_port: int | None) -> None:
        super().__init__()
        self.outputs: list[Output] = []
        self._session = session
        self._console = None if no_browser else start_console(session, console_port, browse=True)
        if self._console:
            self.outputs.append(self.enter_context(closing(self._console)))

    def record(self, duration: float | None = None) -> bool:
        """Run the session, and say whether there is something to learn from now."""
        session, recorder, received = self._session, self._session.recorder, []

        def end(number: int, frame: object) -> None:
            received.append(number)
            session.end()

        on_ending(end)
        prompter = Prompter(session, display=not self._console)
        with ExitStack() as stack:
            if session.runner and not self._console:
                tell("The cues begin once the signal is good.")
                if stack.enter_context(taking_keys(prompter.press, WORDS)):
                    tell(KEYS_HELP)
            session.run(self.outputs, math.inf if duration is None else duration, prompter.tick)
        if not session.recording:
            tell("Nothing was recorded.")
            return False
        trials = session.runner.done if session.runner else session.cues
        tell(f"Recorded {trials} trials in {recorder.path}.")
        if recorder.failed:
            raise typer.Exit(1)
        # Ctrl-C is how a recording of another program's cues should end.
        return not (set(received) - (set() if session.runner else {signal.SIGINT}))

    def conclude(
        self,
        learn: "Callable[[Progress], Verdict]",
        model_path: Path,
        source_for: "Callable[[ModelData], Source]",
    ) -> None:
        """Have `learn` write the model, show its verdict, and let the person try it."""
        outcome, console, recording = Outcome(), self._console, self._session.recorder.path
        if console:
            console.show(outcome)
        on_ending(signal.default_int_handler)
        try:
            try:
                with progress_bar("Training") as bar:

                    def progress(share: float) -> None:
                        bar(share)
                        outcome.working("Training", share)

                    verdict = learn(progress)
            except InputError as error:
                reason = f"{error} The recording is kept in {recording}."
                if not console:
                    raise InputError(reason) from None
                tell(reason, "bold red")
                outcome.fail(reason)
                outcome.wants_practice()
                raise typer.Exit(2) from None
            outcome.present(
                verdict, [("Recording", str(recording)), ("Model", str(model_path))]
            )
            if console:
                tell("Choose in the console whether to try the model. Ctrl-C ends.")
                if outcome.wants_practice():
                    outcome.working("Starting the decoder")
                    self._try(model_path, source_for)
        except KeyboardInterrupt:
            tell(f"Ended. {recording} is kept.")

    def _try(self, model_path: Path, source_for: "Callable[[ModelData], Source]") -> None:
        """A service that publishes to the console alone, so that it moves nothing real."""
        from bci_online.decoding.model_file import load_model

        model = load_model(model_path)
        source, countdown = source_for(model), Countdown(model)
        service = Service(model, source, Settings(max_gap=self._session.max_gap))
        live = live_scene(service, source, countdown, model_path)
        if self._console:
            self._console.show(live)
        with closing(live.rounds):
            run_service(service, [*self.outputs, countdown, live.rounds])
