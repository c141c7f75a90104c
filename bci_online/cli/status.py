"""The status line of a running service, and the keys that stop and resume it."""

import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from rich import box
from rich.console import Group
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Column, Table
from rich.text import Text

from bci_online.cli.ending import on_ending
from bci_online.cli.keyboard import RESUME, RESUME_HELP, taking_keys
from bci_online.cli.terminal import console, plain, tell
from bci_online.client import Order
from bci_online.service.message import Message, State
from bci_online.service.service import Service

REFRESH_SECONDS = 0.1
KEYS = {" ": Order.EMERGENCY_STOP, "p": Order.PAUSE, RESUME: Order.RESUME}


def status_line(message: Message) -> str:
    chances = "  ".join(f"{name} {p:.2f}" for name, p in (message.probabilities or {}).items())
    timed = message.probabilities and message.sample_time
    latency = f"{1000 * (message.time - (message.sample_time or 0)):.1f} ms" if timed else ""
    parts = [f"{message.state:<10}", f"{message.command:<8}", chances, latency, message.reason]
    return plain("  ".join(filter(None, parts)))


def offers(message: Message, shares: Mapping[str, float]) -> Table:
    """A wide box for each command of a scan, lit while it is offered or carried out."""
    row = Table.grid(*(Column(ratio=1) for _ in shares), padding=(0, 1), expand=True)
    lit = {message.offer: "bold black on yellow", message.command: "bold black on green"}
    boxes = []
    for command, share in shares.items():
        name = Text(plain(command).upper(), justify="center")
        shape = box.HEAVY if command in lit else box.SIMPLE  # for terminals without colour
        panel = Panel(name, shape, padding=(2, 0), style=lit.get(command, "dim"))
        boxes.append(Group(panel, ProgressBar(1.0, share)))
    row.add_row(*boxes)
    return row


def question(message: Message) -> list[str]:
    """A line for each answer with its options, which wraps where boxes would cut their names."""
    if not message.question:
        return [plain(f"Picked: {message.picked}")] * (message.command == message.picked)
    lines = (
        f"{answer:>12}:  {', '.join(names)}" for answer, names in message.question.items() if names
    )
    return [
        *["Asleep. To wake, give each answer that is shown."] * message.asleep,
        *map(plain, lines),
    ]


@contextmanager
def steering(service: Service) -> Iterator[None]:
    """One line that updates on a terminal; elsewhere a line whenever the state changes."""
    done = threading.Event()
    on_ending(lambda *_: service.end())

    def press(key: str) -> None:
        if key in KEYS:
            service.order(KEYS[key])

    def follow(live: Live | None) -> None:
        shown: object = None
        while not done.wait(REFRESH_SECONDS):
            if not (message := service.latest):
                continue
            if live:
                style = "green" if message.state is State.OK else "yellow"
                line, shares = Text(status_line(message), style), service.snapshot.shares
                asked = [Text(each, "bold") for each in question(message)]
                boxes = [offers(message, shares)] if service.snapshot.scheme == "scan" else asked
                live.update(Group(*boxes, line), refresh=True)
            elif message.question and shown != (shown := (message.question_seq,)):
                tell("\n".join(question(message)))
            elif not message.question and shown != (
                shown := (message.state, message.command, message.offer)
            ):
                tell(
                    status_line(message) + plain(f"  offer: {message.offer}") * bool(message.offer)
                )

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
            on_ending(signal.default_int_handler)
