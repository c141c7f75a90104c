"""The published message. docs/messages.md describes each field."""

from collections.abc import Mapping, Sequence
from enum import StrEnum

import msgspec

from bci_online.control.calls import Caller
from bci_online.control.stopping import Stop

TTL = 0.25


class State(StrEnum):
    WARMING_UP = "warming_up"
    OK = "ok"
    BAD_SIGNAL = "bad_signal"
    NO_SIGNAL = "no_signal"
    PAUSED = "paused"
    CLOSED = "closed"


class Message(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    v: int = 1
    run: str
    seq: int
    time: float
    ttl: float = TTL
    sample: int
    sample_time: float | None
    state: State
    reason: str | None
    cautions: tuple[str, ...] = ()
    probabilities: dict[str, float] | None = None
    intent: str = "rest"
    command: str = "stop"
    command_seq: int = 0
    velocity: tuple[float, float] = (0.0, 0.0)
    orders_port: int | None
    ignored: tuple[str, ...] = ()
    offer: str | None = None
    move_seq: int = 0
    paused_by: Stop | None
    question: Mapping[str, Sequence[str]] | None = None
    question_seq: int = 0
    asleep: bool = False
    picked: str | None = None
    typed: str | None = None
    labels: Mapping[str, str] | None = None
    pointer: tuple[float, float] | None = None
    move: Mapping[str, float] | None = None
    held: str | None = None
    said: str | None = None
    said_seq: int = 0
    calling: Caller | None = None
    text: str | None = None
    answers: Mapping[str, str] | None = None
    notice: str | None = None


encode = msgspec.json.Encoder().encode
