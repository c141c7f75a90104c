"""What a display may ask. Times are on this machine's LSL clock, which a page follows."""

import json
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from bci_online.client import Order

Text = Annotated[str, Meta(max_length=300, pattern=r"^[^\x00-\x1f]*\Z")]


class PageRequest(Struct, frozen=True, tag=str.lower, forbid_unknown_fields=True):
    pass


class Next(PageRequest, frozen=True):
    """Asks for one frame. A tab that is frozen or hidden does not, and so costs nothing."""

    view: str = "control"


class Clock(PageRequest, frozen=True):
    sent: float  # on the page's own clock


class Give(PageRequest, frozen=True):
    order: Order


class Shown(PageRequest, frozen=True):
    number: int  # of a calibration's step
    time: float


class PlaceElectrodes(PageRequest, frozen=True, tag="place"):
    """Where the electrode of each input is. None keeps the names that the source gave."""

    names: tuple[str, ...] | None


class Proceed(PageRequest, frozen=True):
    to: Literal["cues", "next run", "one task", "training", "practice", "result", "end"]


class SetSensitivity(PageRequest, frozen=True, tag="sensitivity"):
    value: Annotated[float, Meta(ge=-3, le=3)]


class Imagine(PageRequest, frozen=True):
    """Tells the simulated participant what to imagine."""

    label: str


class Show(PageRequest, frozen=True):
    """The demo changes to a bundled menu, or with None back to how it was started."""

    menu: Literal["phrases", "write", "wheelchair"] | None


class Play(PageRequest, frozen=True, tag="round"):
    """A round of cursor practice begins or ends."""

    running: bool
    record: bool = False


class Aim(PageRequest, frozen=True, tag="target"):
    """A target appeared that calls for the task `label`, or it went."""

    label: str | None
    time: float


class Wait(PageRequest, frozen=True, tag="hold"):
    """The round waits, until the next `Aim`."""


class SetSound(PageRequest, frozen=True, tag="sound"):
    """A switch for tones or speech is pressed. `name` is its button's id."""

    name: Literal["cue-sound", "offer-sound", "board-speak"]
    on: bool


class Prompt(PageRequest, frozen=True):
    """Has a question spoken, in place of the one before. With no words, that is broken off."""

    words: Annotated[str, Meta(max_length=1000)] = ""


class Dismiss(PageRequest, frozen=True):
    what: Literal["words", "warning"]


class Rest(PageRequest, frozen=True):
    """The person rests for so long, and meanwhile no fault is to call."""

    seconds: Annotated[float, Meta(ge=0, le=86400)]


class Notify(PageRequest, frozen=True):
    """Adds an address for calls, or removes the one of that number, or tests them all."""

    add: Annotated[str, Meta(max_length=1000)] | None = None
    remove: int | None = None
    test: bool = False


class Words(PageRequest, frozen=True):
    """Erases a sentence or all, drops a phrase, or switches the neural model."""

    action: Literal["erase", "drop", "model"]
    value: str = ""


class Fit(PageRequest, frozen=True):
    """The board has room for so many options of the page `title`. With None, its room has grown."""

    title: str = ""
    room: int | None = None


class Edit(PageRequest, frozen=True):
    """A step in the editor, which showed `revision`.

    `index` is that of an option on the page on show, and None for a new one. It is `put` on `page`,
    or on a new page called `title` that opens from there. `title` also names a menu to `open`.
    """

    action: Literal["open", "show", "put", "earlier", "later", "remove", "title", "undo", "repair"]
    revision: int
    page: Annotated[int, Meta(ge=0)] = 0
    index: Annotated[int, Meta(ge=0)] | None = None
    title: Text = ""
    language: Text = ""
    label: Text = ""
    say: Annotated[str, Meta(max_length=1000)] = ""
    command: Text = ""
    image: Text = ""
    confirm: bool = False


class Manage(PageRequest, frozen=True):
    """Changes a person's particulars. None leaves one as it is."""

    person: str
    name: Annotated[str, Meta(max_length=100)] | None = None
    language: Text | None = None
    away: bool | None = None
    record_gigabytes: Annotated[float, Meta(ge=0, le=1000)] | None = None


class Add(PageRequest, frozen=True):
    name: Annotated[str, Meta(max_length=100)]  # of a new person


class Go(PageRequest, frozen=True):
    person: str  # their key
    step: Literal[
        "headset", "screening", "training", "practice", "purpose", "use", "calls", "words", "board"
    ]


class Restore(PageRequest, frozen=True):
    person: str
    model: Text  # the name of an earlier one's file


class SearchLsl(PageRequest, frozen=True, tag="search"):
    wanted: bool


class Headset(PageRequest, frozen=True):
    source: Text
    where: Text = ""  # a port or an address


class Purpose(PageRequest, frozen=True):
    use: Text
    port: Text = ""  # of a wheelchair. The rest is a robot's.
    subnet: bool = False
    domain: Annotated[int, Meta(ge=0, le=232)] = 0
    topic: Text = "/cmd_vel"
    stamped: bool = False


class Leave(PageRequest, frozen=True, tag="home"):
    """Closes the question that is open, or else ends the session."""

    of_session: bool = False  # whether to end that, though another tab has a question open


class Quit(PageRequest, frozen=True):
    pass


class TabClosed:
    """The server says this on behalf of a tab."""


@dataclass(eq=False)
class Tab:
    """A page that is connected, or the terminal."""

    view: str = ""
    sample: int = 0  # how far its traces have come


_Answer = SearchLsl | Headset | Purpose | Notify | Words | Edit
HomeRequest = Add | Manage | Go | Restore | Leave | Quit | _Answer
_CueRequest = Shown | PlaceElectrodes | Proceed
_LiveRequest = SetSensitivity | Imagine | Show | Play | Aim | Wait | Prompt | Dismiss | Rest | Fit
Request = Next | Clock | Give | SetSound | _CueRequest | _LiveRequest | HomeRequest


def encode(frame: object) -> bytes:
    """JSON for a page. What is not finite becomes null, and bytes that are not UTF-8 a `?`."""
    try:
        return msgspec.json.encode(frame)
    except UnicodeEncodeError:  # in a file's name
        text = json.dumps(msgspec.to_builtins(frame), ensure_ascii=False)
        return msgspec.json.encode(json.loads(text.encode(errors="replace")))
