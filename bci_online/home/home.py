"""The home page: it lists the people, asks a set-up's questions, and runs one session at a time."""

import logging
import queue
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from msgspec import Struct, structs

from bci_online.acquisition.clock import now
from bci_online.client import Order
from bci_online.coaching import requests
from bci_online.coaching.requests import HomeRequest, Request, Tab, TabClosed
from bci_online.console.server import PageFrame, until_next_frame
from bci_online.errors import InputError, in_words
from bci_online.home import calls
from bci_online.home.assignment import Assignment
from bci_online.home.import_model import import_file, receiving, restore_model
from bci_online.home.overview import Overview, overview
from bci_online.home.people import add_person, key_of, make_private, manage, name_of, people_in
from bci_online.home.purposes import describe_purposes, options_for
from bci_online.home.session_process import CRASHED, SessionProcess
from bci_online.home.supervisor import Supervisor
from bci_online.language.words import LANGUAGES
from bci_online.selection.media import Media
from bci_online.settings.local import HEADSET, LocalSettings
from bci_online.settings.options import StartOptions
from bci_online.settings.profile import Profile

if TYPE_CHECKING:
    from bci_online.home.editor import Editor
    from bci_online.home.words import WordsQuestion

REFRESH_SECONDS = 1.0  # between two looks at the folder and the devices
QUESTIONS = ("headset", "purpose", "calls", "words", "board")
APART = ("headset", "calls", "words")  # which can be answered while someone else is in use
# What follows a step by itself, if it is the person's next one.
LEADS_TO = {"headset": "screening", "screening": "purpose", "training": "purpose"}

log = logging.getLogger(__name__)


class HomeFrame(Struct):
    folder: str
    error: str = ""
    news: str = ""
    call: str | None = None  # why a carer is needed, while no session can say so
    people: list[Overview] = []
    user: Overview | None = None  # whose session runs
    question: str | None = None  # that is open
    person: Overview | None = None  # whom it is about
    offers: dict[str, Any] = {}  # its possible answers: ports, boards, streams or purposes
    languages: dict[str, str] = {}


class Uploaded(NamedTuple):
    person: Profile
    path: Path
    question: str | None  # that it was sent for


class Tested(NamedTuple):
    failed: list[str]  # the destinations that did not take a test call


class SessionEnded(NamedTuple):
    error: str


class Home:
    """The site of `start`, for the people in `folder`.

    `serve` does the work, on the caller's thread. The other public methods are for the server's.
    `launch` starts a session, by default in a process of its own.
    """

    def __init__(
        self,
        folder: Path,
        options: StartOptions,
        launch: Callable[..., SessionProcess] = SessionProcess,
    ) -> None:
        self.clock, self.ending = now, False
        self._folder, self._options, self._launch = folder, options, launch
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._question: tuple[Profile, str] | None = None
        self._running: tuple[Assignment, SessionProcess] | None = None
        self._editor: Editor | None = None  # of the question that is open
        self._menu_versions: dict[Path, list[bytes]] = {}  # so that undo outlasts an editor
        self._error = self._news = ""
        self._failure = ""  # the error that the last session ended with
        self._was_left = self._searches_lsl = False
        self._is_watched = True  # whether a tab has shown the home page since the last refresh
        self._frame: HomeFrame | None = None
        self.open_page: Callable[[], None] = lambda: None
        self._supervisor = Supervisor(folder, options.alert_after, lambda: self.open_page())
        self._is_shown = False  # whether any tab has asked for a frame since the last supervision

    async def frame(self, tab: Tab) -> PageFrame:
        self._is_watched, self._is_shown = self._is_watched or tab.view == "home", True
        if running := self._running:
            return structs.replace(await running[1].frame(tab), home=self._frame)
        await until_next_frame(0.0, now())
        return PageFrame(home=self._frame)

    def pictures(self) -> Mapping[str, Media]:
        running, editor = self._running, self._editor
        return {**(running[1].pictures if running else {}), **(editor.pictures if editor else {})}

    def handle(self, request: Request | TabClosed, tab: Tab) -> None:
        is_answer = request == requests.Give(Order.ANSWER) and self._supervisor.call
        if isinstance(request, HomeRequest) or is_answer:
            self._inbox.put(request)
        elif running := self._running:
            running[1].handle(request, tab)

    @contextmanager
    def receive(self, key: str, name: str) -> Iterator[BinaryIO]:
        """Give the file to write an upload to. `key` says whose it is."""
        asked, question = self._question or (None, None)
        question = question if asked == self._known(key) else None
        person = self._known(key) if question == "board" else self._idle(key)
        with receiving(person, name, question) as (file, path):
            yield file
        self._inbox.put(Uploaded(person, path, question))

    def serve(self) -> None:
        """Take the pages' requests until one says Quit, and then end the session."""
        self._supervisor.resume(self._options.resume)
        supervised = time.monotonic()
        try:
            while not self.ending:
                if (seconds := time.monotonic() - supervised) >= REFRESH_SECONDS / 2:
                    supervised += seconds
                    with self._errors_shown():
                        self._supervise(seconds)
                if self._is_watched or not self._running:
                    self._refresh()
                with suppress(queue.Empty):
                    request = self._inbox.get(timeout=REFRESH_SECONDS)
                    self._error, self._news, self._is_watched = "", "", True
                    with self._errors_shown():
                        self._apply(request)
        finally:
            self._supervisor.close(is_meant=self.ending)
            if self._running:
                self._running[1].end()
                self._running[1].join()

    def _supervise(self, seconds: float) -> None:
        supervisor, call = self._supervisor, self._supervisor.call
        is_shown, self._is_shown = self._is_shown, False
        if not self._running:
            if supervisor.is_due(seconds) and supervisor.person:
                self._start(Assignment("use", supervisor.person, self._options, {}))
        elif self._running[0].step == "use" and not self._was_left:
            (_, person, *_), session = self._running
            if supervisor.is_frozen(person, session.pulse, seconds, is_shown):
                session.kill()
            elif session.pulse.works and self._error and self._error == self._failure:
                self._error, self._is_watched = "", True
        self._is_watched |= call != supervisor.call or not self._frame or not self._frame.user

    @contextmanager
    def _errors_shown(self) -> Iterator[None]:
        """No error ends the home page, on which someone's board depends."""
        try:
            yield
        except Exception as error:
            self._error = in_words(error)

    def _apply(self, request: object) -> None:
        person, question = self._question or (None, None)
        match request:
            case requests.Quit():
                self.ending = True
                self._supervisor.release()
            case requests.Give():
                self._supervisor.answer()
            case requests.Leave(of_session) if self._running and (of_session or not question):
                self._was_left = True
                self._supervisor.release()
                if self._running[0].step == "use":  # whoever has pressed Home has come
                    self._running[1].handle(requests.Give(Order.ANSWER), Tab())
                self._running[1].end()
            case requests.Leave():
                self._question = None
            case SessionEnded(error) if self._running:
                (ended, _), self._running = self._running, None
                self._error = self._failure = error
                if error:
                    log.error("%s", error)
                    is_plain_use = ended.step == "use" and not (ended.choice or self._was_left)
                    if is_plain_use and error == CRASHED:  # perhaps before it had worked
                        self._supervisor.adopt(ended.person)
                elif self._supervisor.person:  # a signal has ended it, and it will come back
                    pass
                elif not (self._was_left or question):
                    self._go_on(ended.person, ended.step)
            case Uploaded(_, path, "board") if self._editor:
                self._news = self._editor.receive(path)
            case requests.Edit() if self._editor and question == "board":
                self._news = self._editor.change(request)
            case requests.Manage(key):
                self._news = manage(self._idle(key), request)
            case Uploaded(owner, path, "words"):
                from bci_online.home.words import import_text

                self._news = import_text(owner, path)
            case Uploaded(owner, path):
                self._news = import_file(owner, path)
            case requests.Restore(key, name):
                self._news = restore_model(self._idle(key), name)
            case requests.Add(name) if not question:
                self._begin(add_person(self._folder, name), "headset")
            case requests.Go(key, step) if not question:
                if step in dict(self._overview(person := self._known(key)).steps):
                    self._begin(person, step)
            case requests.SearchLsl(wanted):
                self._searches_lsl = wanted
            case requests.Headset(source, where) if person and question == "headset":
                from bci_online.session.devices import connection

                LocalSettings(person).change(connection(source, where), dropping=HEADSET)
                self._question = None
                self._go_on(person, "headset")
            case requests.Notify() if person and question == "calls":
                self._idle(key_of(person))  # their board may have come back since it was asked
                self._news = calls.change(
                    person, request, lambda failed: self._inbox.put(Tested(failed))
                )
            case requests.Words() if person and question == "words":
                self._news = self._words.change(self._idle(key_of(person)), request)
            case Tested(failed):
                self._news = calls.verdict(failed)
            case requests.Purpose() if person and question == "purpose":
                self._begin(person, "use", options_for(person, request))

    @cached_property
    def _words(self) -> "WordsQuestion":
        from bci_online.home.words import WordsQuestion  # which loads NumPy

        return WordsQuestion()

    def _begin(self, person: Profile, step: str, choice: dict[str, Any] | None = None) -> None:
        is_apart = self._running and step in APART and person != self._running[0].person
        if self._running and not (is_apart or step == "board"):
            name = name_of(self._running[0].person)
            raise InputError(f"{name} is using the headset now. Press Home to end that first.")
        is_own_headset = step == "headset" and person == self._supervisor.person
        if not self._running and (is_own_headset or step not in (*APART, "board")):
            self._supervisor.release()  # a carer has taken over from the restarts
        self._question, self._searches_lsl = None, False
        if step == "board":
            from bci_online.home.editor import Editor  # which loads NumPy

            self._editor = Editor(person, self._menu_versions)
        if step in QUESTIONS:
            self._question = person, step
        else:
            self._start(Assignment(step, person, self._options, choice or {}))

    def _start(self, assignment: Assignment) -> None:
        session = self._launch(assignment, lambda error: self._inbox.put(SessionEnded(error)))
        self._running, self._was_left = (assignment, session), False

    def _go_on(self, person: Profile, done: str) -> None:
        steps = self._overview(person).steps
        if steps and steps[0].name == LEADS_TO.get(done) and not self._running:
            self._begin(person, steps[0].name)

    def _known(self, key: str) -> Profile:
        for person in people_in(self._folder):
            if key_of(person) == key:
                return person
        raise InputError("That person's folder has been moved or renamed. Choose them again.")

    def _idle(self, key: str) -> Profile:
        """The person of `key`, unless a session is using their model."""
        person, running = self._known(key), self._running
        if running and running[0].person == person:
            raise InputError(f"{name_of(person)} is using that model now. Press Home first.")
        return person

    def _overview(self, person: Profile) -> Overview:
        make_private(person.folder)
        return overview(person, self._options.protocol)

    def _refresh(self) -> None:
        self._is_watched = False
        frame = HomeFrame(str(self._folder), "", self._news, self._supervisor.call)
        frame.languages = LANGUAGES
        try:
            self._fill(frame)
        except Exception as error:
            self._error, self._question, frame.question = in_words(error), None, None
        frame.error, self._frame = self._error, frame

    def _fill(self, frame: HomeFrame) -> None:
        frame.user = self._overview(self._running[0].person) if self._running else None
        if not self._question:
            frame.people = [self._overview(each) for each in people_in(self._folder)]
        else:
            from bci_online.session import devices

            person, frame.question = self._question
            frame.person, frame.offers = self._overview(person), {"ports": devices.ports()}
            if frame.question == "headset":
                frame.offers |= devices.headsets(self._searches_lsl)
            elif frame.question == "calls":
                frame.offers |= calls.describe(person)
            elif frame.question == "words":
                frame.offers |= self._words.describe(person)
            elif frame.question == "board" and self._editor:
                frame.offers = self._editor.describe()
            else:
                frame.offers["uses"] = describe_purposes(person)
