"""The question, above all windows: marks around the pointer, and a strip with the other options.

One window covers the desktop. It is cut down to what it shows, and takes no focus and no click.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from PySide6.QtCore import QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QColor, QCursor, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QApplication, QWidget

from bci_online.client import Client, Command
from bci_online.motion import SIDES
from bci_online.wording import MARKS, REST_MARK, AnswerMark

FONT, HEIGHT, GAP, RADIUS = 18, 30, 4, 64  # pixels
WIDEST = 420  # pixels of an option's label
SHOWN_LETTERS = 30  # of the writer's text
REFRESH_MS = 50
PLAIN, ALERT = AnswerMark("", "#18212f", "#ffffff"), AnswerMark("", "#b42323", "#ffffff")
SILENT = "bci-online does not answer."


class Chip(NamedTuple):
    text: str
    mark: AnswerMark


def marks_of(command: Command) -> tuple[list[Chip], dict[str, AnswerMark]]:
    """The answers in words, and the mark of each option."""
    message, labels = command.message, command.message["labels"]
    question, words = message.get("question") or {}, message["answers"]
    if offer := message.get("offer"):
        question = {next(iter(words)): [offer], "rest": [name for name in labels if name != offer]}
    marks = dict(zip(question, MARKS, strict=False)) | {"rest": REST_MARK}
    legend = [Chip(f"{marks[answer].shape} {words[answer]}", marks[answer]) for answer in question]
    return legend, {name: marks[answer] for answer, names in question.items() for name in names}


def rows_of(command: Command) -> list[list[Chip]]:
    """What the strip shows: the answers and then the options, or else why there is no question."""
    message = command.message
    if command.state != "ok":
        return [[Chip(message.get("notice") or SILENT, ALERT)]]
    if command.command != "stop":
        picked = message["labels"].get(message["picked"], message["picked"].replace("_", " "))
        return [[Chip(message["notice"] or f"✓ {picked}", PLAIN)]]
    legend, marks = marks_of(command)
    notice = [
        Chip(each, ALERT if message["calling"] else PLAIN) for each in [message["notice"]] if each
    ]
    options = {
        name: Chip(f"{marks.get(name, REST_MARK).shape} {label}", marks.get(name, REST_MARK))
        for name, label in message["labels"].items()
        if not (message["pointer"] and name in SIDES)
    }
    if (text := message.get("text")) is None:
        return [legend, notice, [*options.values()]]
    words = [options.pop(name) for name in [*options] if name.startswith("+") and name[2:]]
    # Isolated, so that the text's own direction puts the caret at its end.
    written = Chip(f"\u2068{text[-SHOWN_LETTERS:].replace(' ', '·')}▏\u2069", PLAIN)
    return [[*legend, written], notice, words or [Chip(" ", PLAIN)], [*options.values()]]


class Overlay(QWidget):
    def __init__(self, client: Client) -> None:
        kind = Qt.WindowType
        flags = kind.FramelessWindowHint | kind.WindowStaysOnTopHint | kind.Tool
        flags |= kind.WindowTransparentForInput | kind.WindowDoesNotAcceptFocus
        super().__init__(None, flags | kind.X11BypassWindowManagerHint)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_MacAlwaysShowToolWindow)
        font = self.font()
        font.setPixelSize(FONT)
        font.setBold(True)
        self.setFont(font)
        self._client, self._placed = client, list[tuple[QRect, Chip]]()
        self.shown_at = -math.inf

    def refresh(self) -> None:
        command, desktop = self._client.current(), self.screen().virtualGeometry()
        asks = command.message.get("labels") if command.message else self._placed
        placed = [*self._around_pointer(command, desktop), *self._strip(command)] if asks else []
        if placed != self._placed or desktop != self.geometry():
            self._placed, shape = placed, QRegion()
            for box, _ in placed:
                shape += box.translated(-desktop.topLeft())
            self.setGeometry(desktop)
            self.setMask(shape)
            self.setVisible(bool(placed))
            self.update()
        self.shown_at = time.monotonic() if placed else self.shown_at
        self.raise_()  # also above a menu that has opened since

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.translate(-self.geometry().topLeft())
            for box, (text, mark) in self._placed:
                painter.fillRect(box, QColor(PLAIN.colour))
                painter.fillRect(box.adjusted(1, 1, -1, -1), QColor(mark.colour))
                painter.setPen(QColor(mark.ink))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _around_pointer(self, command: Command, desktop: QRect) -> Iterator[tuple[QRect, Chip]]:
        """A mark on each side, lines that part the sides, and the mark for a click."""
        if not (command.message.get("pointer") and command.message["question"]):
            return
        (x, y), (_, marks) = command.message["pointer"], marks_of(command)
        centre = desktop.topLeft() + QPoint(round(x * desktop.width()), round(y * desktop.height()))
        for name, (right, down) in SIDES.items():
            way = QPoint(right, down)
            if not (right and down):
                ends = centre + way * (RADIUS + HEIGHT), centre + way * desktop.width()
                yield QRect.span(*ends).adjusted(-1, -1, 1, 1), Chip("", marks[name])
            box = QRect(0, 0, HEIGHT, HEIGHT)
            box.moveCenter(centre + way * RADIUS)
            yield box, Chip(marks[name].shape, marks[name])
        if click := marks.get("click"):
            text = f"{click.shape} {command.message['labels']['click']}"
            box = QRect(0, 0, self._width(text), HEIGHT)
            inwards = QPoint((RADIUS + HEIGHT + box.width() // 2) * (1 if x < 0.5 else -1), 0)
            box.moveCenter(centre + inwards + QPoint(0, HEIGHT if y < 0.5 else -HEIGHT))
            yield box, Chip(text, click)

    def _width(self, text: str) -> int:
        """That of the first character does not count, or options would shift with their marks."""
        return self.fontMetrics().horizontalAdvance(text[1:]) + FONT + 4 * GAP

    def _strip(self, command: Command) -> Iterator[tuple[QRect, Chip]]:
        """Along the bottom of the pointer's screen, or along the top while the pointer is low."""
        room = (QApplication.screenAt(cursor := QCursor.pos()) or self.screen()).availableGeometry()
        is_low = cursor.y() > room.top() + 0.7 * room.height()
        metrics, boxes, top, rows = self.fontMetrics(), [], 0, rows_of(command)
        # The options are nearest the edge, so that no other row moves them.
        for row in filter(None, reversed(rows) if is_low else rows):
            left = 0
            for text, mark in row:
                most = room.width() - HEIGHT if len(row) == 1 else WIDEST
                text = metrics.elidedText(" ".join(text.split()), Qt.TextElideMode.ElideRight, most)
                width = self._width(text)
                if left + width > room.width():
                    left, top = 0, top + HEIGHT + GAP
                boxes.append((QRect(left, top, width, HEIGHT), Chip(text, mark)))
                left += width + GAP
            top += HEIGHT + GAP
        corner = room.topLeft() + QPoint(0, 0 if is_low else room.height() - top)
        return ((box.translated(corner), chip) for box, chip in boxes)


def main() -> None:
    def end_with_input() -> None:
        os.read(0, 1)
        os._exit(0)

    def report() -> None:
        while True:
            time.sleep(1)
            with suppress(ConnectionError):
                if time.monotonic() < overlay.shown_at + 1:
                    client.report(board=True)

    application, client = QApplication([]), Client(*sys.argv[1:])
    application.setQuitOnLastWindowClosed(False)
    overlay, timer = Overlay(client), QTimer()
    for work in (end_with_input, report):
        threading.Thread(target=work, daemon=True).start()
    timer.timeout.connect(overlay.refresh)
    timer.start(REFRESH_MS)
    application.exec()


if __name__ == "__main__":
    main()
