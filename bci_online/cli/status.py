"""The status line of a running service, and the keys that stop and resume it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from bci_online.cli.keyboard import RESUME, RESUME_HELP, taking_keys
from bci_online.cli.terminal import console, plain, tell
from bci_online.client import Order
from bci_online.service.message import Message, State
from bci_online.service.service import Service

REFRESH_SECONDS = 0.2
KEYS = {" ": Order.EMERGENCY_STOP, "p": Order.PAUSE, RESUME: Order.RESUME}


def status_line(message: Message) -> str:
    chances = "  ".join(f"{name} {p:.2f}" for name, p in (message.probabilities or {}).items())
    timed = message.probabilities and message.sample_time
    latency = f"{1000 * (message.time - (message.sample_time or 0)):.1f} ms" if timed else ""
    parts = [f"{message.state:<10}", f"{message.command:<8}", chances, latency, message.reason]
    return plain("  ".join(filter(None, parts)))


@contextmanager
def showing_status(service: Service) -> Iterator[None]:
    """One line that updates on a terminal; elsewhere a line whenever the state changes."""
    done = threading.Event()

    def press(key: str) -> None:
        if key in KEYS:
            service.order(KEYS[key])

    def follow(live: Live | None) -> None:
        shown = None
        while not done.wait(REFRESH_SECONDS):
            if not (message := service.latest):
                continue
            if live:
                style = "green" if message.state is State.OK else "yellow"
                live.update(Text(status_line(message), style), refresh=True)
            elif shown != (shown := (message.state, message.command)):
                tell(status_line(message))

    live = Live(console=console(), auto_refresh=False, redirect_stdout=False)
    thread = threading.Thread(target=follow, args=[live if console().is_terminal else None])
    thread.daemon = True
    with live, taking_keys(press) as listening:
        if listening:
            tell(f"Space: emergency stop.  P: pause.  Ctrl-C: end.  {RESUME_HELP}")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
