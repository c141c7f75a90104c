"""What the receivers of machines have told the service."""

from typing import Annotated

from msgspec import Meta, Struct

from bci_online.motion import LEAST, Limits

SILENT_SECONDS = 3.0
GONE = "The receiver has ended or is out of reach, so nothing moves. Start it again."


class Report(Struct, frozen=True):
    """From one receiver. docs/messages.md describes it."""

    receiver: Annotated[str, Meta(max_length=64)]
    held: str | None
    limits: Limits
    board: bool = False  # whether it is no machine, but shows the question on a screen

    def __post_init__(self) -> None:
        if not all(limit >= LEAST for limit in vars(self.limits).values()):
            raise ValueError("a limit is too low")


class Machines:
    """`held` is why one of them stands, and `limits` are those of the slowest.

    `restarts` counts the receivers that came after the first, and so may have missed a move.
    """

    def __init__(self) -> None:
        self.held: str | None = None
        self.limits, self.is_attached = Limits(), False
        self._reports: dict[str, tuple[Report, float]] = {}
        self._expires, self.restarts = float("inf"), 0

    def hear(self, report: Report, now: float) -> None:
        self.restarts += self.is_attached and report.receiver not in self._reports
        self._reports[report.receiver] = report, now + SILENT_SECONDS
        self._expires, self.is_attached = now, True
        self.review(now)

    def review(self, now: float) -> None:
        """Forget those that have fallen silent."""
        if now < self._expires:
            return
        self._reports = {name: each for name, each in self._reports.items() if each[1] > now}
        reports = [report for report, _ in self._reports.values()]
        self._expires = min((until for _, until in self._reports.values()), default=float("inf"))
        self.held = next((each.held for each in reports if each.held), None) if reports else GONE
        if reports:
            columns = zip(*(vars(each.limits).values() for each in reports), strict=True)
            self.limits = Limits(*map(min, columns))
