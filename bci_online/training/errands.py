"""What a simulated driver does with a pointer, with the writer and with a chair."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from bci_online.control.commands import STOP
from bci_online.control.schemes import Resumable
from bci_online.motion import DIRECTIONS, SIDES, UNITS, Limits, Wheels, size_of
from bci_online.selection.menu import BACK, SAY, Item
from bci_online.selection.pointing import SCREEN, Place
from bci_online.training.closed_loop import Driver, Progress, Try

BUTTON = 40  # pixels
CLICK_PATIENCE = 900.0  # seconds
LETTER_PATIENCE = 90.0  # seconds

LEGS = (4.2, 4.0, 3.8, 4.0, 4.0)  # m, as on the console's course
REACH = 1.1  # m from a checkpoint
FAR = 100 + 0j  # m straight ahead
COURSE_PATIENCE = 1800.0  # seconds
WHOLE = 0.95  # of a move's size
RIDE_SECONDS = 2.0  # of a move, after which its rider wants to end it


def side_of(target: Place, pointer: Place, size: float = BUTTON) -> str:
    """The option for a square button of `size` pixels, whose centre is at `target`."""
    pixels = np.subtract(target, pointer) * SCREEN
    side = tuple(np.sign(pixels) * (abs(pixels) > size / 2))
    return next((name for name, way in SIDES.items() if way == side), "click")


def click(driver: Driver, target: Place, reading: float = 0.0, size: float = BUTTON) -> Try:
    """Want a click on `target`. After each jump, go on as before for `reading` seconds."""
    scheme, start = driver.scheme, driver.time
    seen, unread = scheme.pointer, start
    while driver.time < start + CLICK_PATIENCE:
        if scheme.pointer != seen:
            seen, unread = scheme.pointer, driver.time + reading
        wanted = side_of(target, seen, size) if seen else "click"
        if (given := driver.want(wanted, hesitates=driver.time < unread)) != STOP:
            seconds = driver.time - start
            driver.sit_out()
            if given == "click":
                return Try("click", "click" if wanted == "click" else "miss", seconds)
    return Try("click", STOP, CLICK_PATIENCE)


def targets(count: int) -> list[Place]:
    """Anywhere on the screen."""
    margins = BUTTON / 2 / np.array(SCREEN)
    return [(x, y) for x, y in np.random.default_rng(0).uniform(margins, 1 - margins, (count, 2))]


def option_for(sentence: str, text: str, options: Iterable[str]) -> str:
    """What someone who wants `sentence` answers for, with `text` on show."""
    if text == (whole := f"{sentence} "):
        return SAY
    fitting = [each for each in options if each[0] == "+" and whole.startswith(text + each[1:])]
    return max(fitting, key=len, default=BACK)


def write(driver: Driver, sentence: str, reading: float = 0.0) -> Try:
    """Want to say `sentence`, as the writer spells it. See `click` for `reading`."""
    scheme, start, patience = driver.scheme, driver.time, LETTER_PATIENCE * (len(sentence) + 5)
    seen, wanted, unread, given = scheme.page, None, start, STOP
    while given != SAY and driver.time < start + patience:
        assert scheme.page
        text = scheme.text or ""
        if scheme.page is not seen or not wanted:
            unread = driver.time + reading * (scheme.page is not seen)
            seen, wanted = scheme.page, option_for(sentence, text, scheme.page.labels)
        given = driver.want(wanted, hesitates=driver.time < unread)
    driver.sit_out()
    if given != SAY:
        scheme.restore(Resumable())  # as a carer would clear it
    return Try(sentence, text.strip() if given == SAY else STOP, driver.time - start)


def write_for(
    driver: Driver,
    sentences: Iterable[str],
    seconds: float,
    reading: float = 0.0,
    progress: Progress = lambda share: None,
) -> list[Try]:
    """Want `sentences` in turn, and begin none after `seconds`."""
    tries, start = [], driver.time
    for sentence in sentences:
        tries.append(write(driver, sentence, reading))
        progress(share := min(1.0, (driver.time - start) / seconds))
        if share == 1:
            break
    return tries


class Pose(NamedTuple):
    place: complex  # m
    heading: float  # radians, to the left


class Rider:
    """Drives a chair of the default limits with `driver`, who picks among `moves` by name."""

    def __init__(self, driver: Driver, moves: Mapping[str, Item]) -> None:
        self._driver, self._wheels = driver, Wheels(Limits())
        self._sizes = {name: _size(each) for name, each in moves.items() if each.does in UNITS}
        self._commands = {name: moves[name].does for name in self._sizes}
        self.pose, self.metres = Pose(0j, 0.0), 0.0  # the metres count forwards and back alike
        self.longest = self._sizes[self._best(FAR)]  # m
        self._moves = 0

    def course(self, seed: int) -> float:
        """Minutes along `LEGS` that turn at random, up to the limit. The course has no walls."""
        turns = np.random.default_rng(seed).uniform(-3 * math.pi / 4, 3 * math.pi / 4, len(LEGS))
        goals, start = deque(np.cumsum(LEGS * np.exp(1j * turns.cumsum()))), self._driver.time
        self.pose, wanted, planned = Pose(0j, 0.0), None, None
        while goals and self._driver.time < start + COURSE_PATIENCE:
            if planned != (planned := (self.pose, goals[0])):
                wanted = self._best((goals[0] - self.pose.place) * np.exp(-1j * self.pose.heading))
            self._want(wanted)
            if abs(goals[0] - self.pose.place) < REACH:
                goals.popleft()
        minutes = (self._driver.time - start) / 60
        self._driver.sit_out()
        return minutes

    def stopping(self, task: str) -> tuple[float, bool] | None:
        """How far the longest move ahead goes on once its rider takes up `task` to end it.

        Also whether that ended it. None if it was never picked, or is too short to be ended.
        """
        driver, longest = self._driver, self._best(FAR)
        start, wheels = driver.time, self._wheels
        while driver.scheme.command != "forward" or driver.scheme.picked != longest:
            if driver.time > start + COURSE_PATIENCE / 5:
                return None
            self._want(longest)
        if not (driver.scheme.remainder and driver.scheme.remainder.ends_by_task):
            return None
        start, end = driver.time, wheels.metres + WHOLE * self.longest
        while driver.time < start + RIDE_SECONDS:
            self._want(None)
        before = wheels.metres
        while driver.scheme.command != STOP:
            self._want(None, task)
        return wheels.metres - before, wheels.metres < end

    def idle(self, seconds: float) -> int:
        """As `Driver.idle`, with the chair rolling."""
        end, before = self._driver.time + seconds, self._moves
        while self._driver.time < end:
            self._want(None)
        return self._moves - before

    def _want(self, option: str | None, task: str | None = None) -> None:
        driver, wheels, scheme = self._driver, self._wheels, self._driver.scheme
        before = scheme.command
        driver.imagine(task) if task else driver.want(option)
        self._moves += scheme.command not in (STOP, before)
        size = size_of(scheme.command, scheme.move)
        wheels.follow(scheme.command, self._moves, size, driver.seconds)
        if wheels.speed or wheels.turn:
            heading = self.pose.heading - math.radians(wheels.turn) * driver.seconds
            metres = wheels.speed * driver.seconds
            self.pose = Pose(self.pose.place + metres * np.exp(1j * heading), heading)
            self.metres += abs(metres)

    def _best(self, goal: complex) -> str:
        """The move that a rider wants, for a `goal` whose real part lies straight ahead."""

        def missed(name: str) -> float:
            """Metres after a move ahead, or radians after a turn."""
            if (command := self._commands[name]) == "forward":
                return abs(goal - self._sizes[name])
            leftwards = -DIRECTIONS[command][1] * math.radians(self._sizes[name])
            return abs(np.angle(goal / np.exp(1j * leftwards)))

        def best(*commands: str) -> str:
            return min((n for n, each in self._commands.items() if each in commands), key=missed)

        if goal.real > 0 and abs(goal.imag) < 0.9 * REACH:
            return best("forward")
        turn = best("left", "right")
        return turn if missed(turn) < abs(np.angle(goal)) else best("forward")


def steers(options: Mapping[str, Item]) -> bool:
    """Whether a page's `options` can drive a course."""
    return {"forward", "left", "right"} <= {each.does for each in options.values()}


def _size(move: Item) -> float:
    return move.size or Limits().size_after(move.does, move.seconds or 1.5)
