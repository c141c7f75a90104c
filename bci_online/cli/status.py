"""The status line and the options of a running service, and the keys that stop and resume it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from rich.cells import cell_len
from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from bci_online.cli.keyboard import RESUME, RESUME_HELP, taking_keys
from bci_online.cli.terminal import console, plain, tell
from bci_online.client import Order
from bci_online.control.commands import STOP
from bci_online.control.schemes import Outcome, Page, Remainder
from bci_online.eeg.classes import REST
from bci_online.selection.menu import UNDO
from bci_online.service.message import Message, State
from bci_online.service.processor import Snapshot
from bci_online.service.service import Service
from bci_online.wording import MARKS, REST_MARK

REFRESH_SECONDS = 0.1
KEYS = {" ": Order.EMERGENCY_STOP, "p": Order.PAUSE, RESUME: Order.RESUME, "answer": Order.ANSWER}
OWN_KEYS_SECONDS = 2.0
STYLED = [(mark.shape, f"bold {mark.ink} on {mark.colour}") for mark in MARKS]
FAINT = "Answers are too faint to get anywhere. Have a rest, check the electrodes, or practise."
LEVELS = " ▁▂▃▄▅▆▇█"
SPARE_LINES = 3  # for notes that may come
WIDEST_LABEL, UNDO_WIDTH, WORD_WIDTH = 34, 10, 10  # columns, beyond which they wrap


def status_line(message: Message) -> str:
    """The state, command, probabilities, latency and reason of `message`, on one line."""
    chances = "  ".join(f"{name} {p:.2f}" for name, p in (message.probabilities or {}).items())
    timed = message.probabilities and message.sample_time
    latency = f"{1000 * (message.time - (message.sample_time or 0)):.1f} ms" if timed else ""
    parts = [f"{message.state:<10}", f"{message.command:<8}", chances, latency, message.reason]
    return plain("  ".join(filter(None, parts)))


def board(message: Message, page: Page, snapshot: Snapshot, width: int) -> Group:
    """The options in fixed places, each with its answer's mark, and a bar of how near it is."""
    words = message.answers or {}
    question = message.question or ({next(iter(words)): [message.offer]} if message.offer else {})
    marks = dict(zip((answer for answer in question if answer != REST), STYLED, strict=False))
    marks |= {REST: (REST_MARK.shape, "")} if question else {}
    answers = {name: answer for answer, names in question.items() for name in names}
    labels = {name: plain(label) for name, label in page.labels.items()}
    rows = [labels]
    if page.slots:  # the writer's words, its characters and its other options, each in their places
        slots = {name or f"{n}": labels.pop(name, "") for n, name in enumerate(page.slots)}
        letters = {name: labels.pop(name) for name in [*labels] if name.startswith("+")}
        rows = [slots, letters, labels]

    def cell(name: str, label: str) -> list[Text]:
        shape, style = marks.get(answers.get(name, REST) if label else "", (" ", ""))
        near = LEVELS[round(snapshot.shares.get(name, 0) * (len(LEVELS) - 1))]
        return [Text(f" {shape} ", style), Text(label, style), Text(f" {near} ", "green")]

    grids = []
    for row in rows:
        # The label of undo changes, and so do the words. They must move no other.
        sizes = [UNDO_WIDTH if name == UNDO else cell_len(label) for name, label in row.items()]
        widest = WORD_WIDTH if page.slots and row is rows[0] else min(WIDEST_LABEL, max(sizes))
        grids.append(_grid([cell(*each) for each in row.items()], widest, width))
    heading = [
        message.notice if message.asleep else page.title,
        page.written and f"Written: {page.written[-width // 2 :]}_".replace("\n", "↵"),
        _outcome(page.outcome, snapshot.picked_ago) if page.outcome else "",
    ]
    legend = (
        Text(plain(f" {shape} {words[answer]} "), style) for answer, (shape, style) in marks.items()
    )
    title = Text(
        plain("   ".join(filter(None, heading))), "bold", no_wrap=True, overflow="ellipsis"
    )
    notes = [
        snapshot.remainder and _left(snapshot.remainder),
        message.held,
        snapshot.faint and FAINT,
    ]
    notes += [snapshot.call and f"Calling. {snapshot.call} To answer, type answer and Enter."]
    advice = [Text(plain(note), "yellow") for note in notes if isinstance(note, str)]
    return Group(title, Text("  ").join(legend), *grids, *advice)


def _grid(cells: list[list[Text]], widest: int, width: int) -> Table:
    grid, across = Table.grid(), max(1, min(len(cells), width // (widest + 6)))
    for size in [3, widest, 3] * across:
        grid.add_column(width=size, overflow="fold")
    for start in range(0, len(cells), across):
        grid.add_row(*chain.from_iterable(cells[start : start + across]))
    return grid


def _left(rest: Remainder) -> str:
    how = "Any task ends it, and so does" if rest.ends_by_task else "To end it, press"
    digits = 0 if rest.unit == "degrees" else 1
    return f"{rest.size:.{digits}f} {rest.unit} to go. {how} the space bar."


def _outcome(outcome: Outcome, seconds: float) -> str:
    age = f", {seconds // 60:.0f} min ago" if seconds >= 60 else ""
    return f"Picked: {outcome.label}{age}" if outcome.done else f"{outcome.label}{age}"


@contextmanager
def steering(service: Service, operates_desktop: bool, has_console: bool) -> Iterator[None]:
    """Show the status of `service`, and take the keys that stop and resume it.

    A terminal gets one line that updates. A pipe gets a new line whenever the state changes.
    If the person `operates_desktop`, keys that come with a pick are their own, and are ignored.
    Unless the session `has_console` or an overlay, a page too tall for the terminal is split.
    """
    done = threading.Event()
    split_for = None  # the terminal's size, once a page is split

    def press(key: str) -> None:
        message, snapshot = service.status
        is_picking = message and (message.command != STOP or snapshot.picked_ago < OWN_KEYS_SECONDS)
        if key in KEYS and not (is_picking and (operates_desktop or service.processor.has_overlay)):
            service.order(KEYS[key])

    def split(page: Page, whole: Group) -> None:
        nonlocal split_for
        size, has_overlay = console().size, service.processor.has_overlay
        if split_for and (split_for != size or has_overlay):
            split_for = None
            service.fit("", None)
        elif page.can_split and not has_overlay:
            lines = len(console().render_lines(whole))
            if lines > size.height:
                split_for = size
                service.fit(page.title, len(page.labels) * (size.height - SPARE_LINES) // lines)

    def follow(live: Live | None) -> None:
        shown: object = None
        while not done.wait(REFRESH_SECONDS):
            message, snapshot = service.status
            if not message:
                continue
            page, line = snapshot.page, status_line(message)
            boards = [board(message, page, snapshot, console().width)] if page else []
            news = message.state, message.command, message.offer, message.question_seq
            if live:
                service.see()
                style = "green" if message.state is State.OK else "yellow"
                live.update(whole := Group(*boards, Text(line, style)), refresh=True)
                if page and not has_console:
                    split(page, whole)
            elif shown != (shown := news):
                if message.question:
                    console().print(*boards)
                else:
                    tell(f"{line}  offer: {message.offer}" if message.offer else line)

    live = Live(console=console(), auto_refresh=False, redirect_stdout=False)
    thread = threading.Thread(target=follow, args=[live if console().is_terminal else None])
    thread.daemon = True
    with live, taking_keys(press, (RESUME, "answer")) as listening:
        if listening:
            tell(f"Space: emergency stop.  P: pause.  Ctrl-C: end.  {RESUME_HELP}")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
