"""Serving a model."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import KW_ONLY, dataclass

from bci_online.api.keywords import GIVEN, called_with
from bci_online.api.model import Model, as_model
from bci_online.options import FilePath, options_of
from bci_online.session.use import Use
from bci_online.settings.options import RunOptions


@dataclass
class Serving(RunOptions):
    model: Model | FilePath
    source: FilePath
    _: KW_ONLY
    verbose: bool = False


@called_with(Serving)
def serve(options: Serving) -> None:
    """Decode `source` and publish commands, until `duration`, the source's end or an interrupt.

    Parameters
    ----------
    model : Model or path
        What `train` or `load` gave, or a model's file.
    source : str or path
        As `--source` takes it.
    verbose : bool
        Print what `bci-online run` would. `console` implies it, as its address has to be told.
    **options
        The other options of `bci-online run`, with `_` for `-`.

    Raises
    ------
    ValueError
        For bad input.
    OSError
        If the log or the recording could not be written to its end, or the receiver failed.
    """
    model = as_model(options.model, options.trust)
    names = options_of(RunOptions).keys() & vars(options)[GIVEN]
    typed = {name: getattr(options, name) for name in ("source", *names)}
    session = Use(model.fitted, model.path, typed, is_saved=model.is_saved)
    with ExitStack() as stack:
        if options.verbose or session.has_console:
            stack.enter_context(_printing_log())
        if session.has_console:
            from bci_online.console.console import console_of

            stack.enter_context(console_of(session, options.console_port, browse=False))
        stack.enter_context(_ending_on_signals(session))
        session.run()


@contextmanager
def _printing_log() -> Iterator[None]:
    package, handler = logging.getLogger("bci_online"), logging.StreamHandler()
    level = package.level
    package.setLevel(logging.INFO)
    package.addHandler(handler)
    try:
        yield
    finally:
        package.removeHandler(handler)
        package.setLevel(level)


@contextmanager
def _ending_on_signals(session: Use) -> Iterator[None]:
    """A signal that would kill the program does so only after the session has ended."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    caught = []

    def end(number: int, frame: object) -> None:
        caught.append(number)
        session.end()

    with ExitStack() as stack:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, end)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
    if caught:
        signal.raise_signal(caught[0])
