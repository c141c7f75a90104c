"""The home page's own calls, with no real session."""

import itertools
import json
import math
import threading
from contextlib import contextmanager

import pytest

from bci_online.coaching.requests import Go, Notify, Quit, Tab
from bci_online.home.home import Home
from bci_online.home.session_process import CRASHED
from bci_online.home.supervisor import DOWN, Pulse, Supervisor
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import StartOptions
from bci_online.settings.profile import BOARD_FILE
from bci_online.storage import home_file
from tests.support.household import Phone
from tests.support.people import with_model
from tests.support.running import wait_for

BEATS = itertools.count(1)


@pytest.fixture
def phone(own):
    return own(Phone())


@pytest.fixture
def ada(tmp_path, phone):
    person = with_model(tmp_path, menu="phrases", console=True)
    LocalSettings(person).set_notify(["https://127.0.0.1:9/no-longer-understood", phone.address])
    return person


@pytest.fixture
def supervisor(tmp_path):
    home_file("consoles", tmp_path, ".use").parent.mkdir(exist_ok=True)  # as `start` does
    yield (made := Supervisor(tmp_path, 60, lambda: None))
    made.release()


def works(supervisor, person, seconds=1, is_calling=False):
    for _ in range(seconds):
        supervisor.is_frozen(person, Pulse(next(BEATS), True, False, is_calling), 1, True)


@contextmanager
def serving(folder, launch):
    home = Home(folder, StartOptions(), launch)
    (thread := threading.Thread(target=home.serve)).start()
    try:
        yield home, thread
    finally:
        home.handle(Quit(), Tab())
        thread.join()


def test_a_service_that_keeps_dying_calls(supervisor, ada, phone):
    for _ in range(5):
        works(supervisor, ada, seconds=9)
        supervisor.is_due(1), supervisor.is_due(1)
    assert supervisor.call == DOWN
    phone.told(f"Ada: {DOWN}")


def test_a_persons_call_outlasts_their_service_and_is_answered_once(supervisor, ada, phone):
    (board := ada.folder / BOARD_FILE).write_text('{"version": 1, "calling": true, "menu": {}}')
    works(supervisor, ada, is_calling=True)
    supervisor.is_due(1)
    phone.told("Ada: Please come. The board has stopped.")
    supervisor.answer()
    supervisor.is_due(1)
    assert not supervisor.call
    assert json.loads(board.read_text()) == {"version": 1, "calling": False, "menu": {}}


def test_a_faults_call_has_its_end_even_if_the_service_dies(supervisor, ada, phone):
    works(supervisor, ada, is_calling=True)
    supervisor.is_due(1)
    works(supervisor, ada)
    phone.told("Ada: The board works again.")


def test_after_a_power_cut_it_calls_for_someone_whose_disk_is_missing(supervisor, ada, phone):
    works(supervisor, ada)
    ada.file.unlink()
    (again := Supervisor(ada.folder.parent, 1, lambda: None)).resume(even_if_ended=False)
    again.is_due(2)
    phone.told(f"Ada: {DOWN}")
    again.release()


def test_after_a_power_cut_it_finds_someone_whose_folder_was_renamed(supervisor, ada, tmp_path):
    with_model(tmp_path, name="Abe")
    works(supervisor, ada)
    renamed = ada.folder.rename(tmp_path / "Mum")
    (again := Supervisor(tmp_path, 1, lambda: None)).resume(even_if_ended=False)
    assert again.person.folder == renamed


def test_a_board_that_is_back_ends_its_error_and_keeps_its_addresses(ada, tmp_path, monkeypatch):
    sessions, retry = [], [math.inf]
    monkeypatch.setattr("bci_online.home.supervisor.RETRY_SECONDS", retry)

    def comes_back():
        retry[0], before = 0, len(sessions)
        wait_for(lambda: len(sessions) > before)
        retry[0] = math.inf

    class Working:
        end = join = int
        pulse = property(lambda self: Pulse(next(BEATS), works=True))

        def __init__(self, assignment, ended):
            sessions.append(ended)

    with serving(tmp_path, Working) as (home, _):
        home.handle(Go("Ada", "use"), Tab())
        wait_for(lambda: home._supervisor.person)
        sessions[0]("The disk is gone.")
        home.handle(Go("Ada", "calls"), Tab())
        wait_for(lambda: home._frame.question)
        comes_back()
        home.handle(Notify(remove=0), Tab())
        wait_for(lambda: "Press Home first" in home._frame.error)
        sessions[1]("The disk is gone.")
        wait_for(lambda: home._frame.error == "The disk is gone.")
        comes_back()
        wait_for(lambda: not home._frame.error)
        assert len(LocalSettings(ada).notify) == 2


def test_restarts_begin_with_an_early_crash_and_outlast_anothers_settings(ada, tmp_path):
    bo, starts = with_model(tmp_path, name="Bo"), []

    class Crashing:
        pulse, end, join = Pulse(), int, int

        def __init__(self, assignment, ended):
            starts.append(assignment.person)
            ended(CRASHED)

    with serving(tmp_path, Crashing) as (home, thread):
        home.handle(Go("Ada", "use"), Tab())
        wait_for(lambda: len(starts) > 1)
        home.handle(Go("Bo", "calls"), Tab())
        wait_for(lambda: home._frame.question)
        bo.file.write_text("{")
        wait_for(lambda: not home._frame.question)
        assert thread.is_alive() and home._supervisor.person == ada and {*starts} == {ada}
