"""Walks the table in docs/safety.md of all states in which a person cannot choose."""

import re
import shutil
import signal
import socket
from pathlib import Path

import pytest

from bci_online.client import Order
from bci_online.coaching.requests import Give, Next, Rest
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.motion import Limits
from bci_online.service.machines import Report
from bci_online.session.use import Use
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import RunOptions
from bci_online.settings.remembered import recall
from tests.session.test_use_log import pick
from tests.support.harness import posix
from tests.support.household import SECRET, Household
from tests.support.machines import patched
from tests.support.people import begin, with_model
from tests.support.running import wait_for
from tests.support.stage import Headset
from tests.support.virtual import FREE_PORT

PATIENCE = 8  # seconds, in place of 60


class Board:
    """Ada's use on the home page, on a virtual clock. A tab shows it while it `is_shown`."""

    def __init__(self, own, folder, person=None):
        self.person = person or with_model(folder, "lsl", alert_after=PATIENCE)
        self.person.change({"menu": self.person.folder / "phrases.toml"})
        self.headset, self.is_shown, self.report = Headset(imagining=None), True, None
        self.world = world = own(begin("use", self.person, world=self.headset.world()))
        world._follow_cues = self._look
        world.until(lambda: world.message and world.message.state != "no_signal")
        world.wait(4)

    def _look(self):
        if self.is_shown:
            self.world.send(Next("board"))
        if self.report:
            self.world.service.hear(self.report)

    @property
    def ringing(self):
        rings = [given for name, given in self.world.speaker.heard if name == "ring"]
        return rings[-1] if rings else None

    def calls_with(self, words):
        """It rings with `words` after its patience, and no sooner."""
        self.world.wait(PATIENCE - 1)
        assert not self.world.message.calling
        self.world.until(lambda: self.world.message.calling == "fault", 6)
        assert re.match(f"Ada: The board cannot be used. .*{words}", self.ringing)

    def recovers(self):
        self.world.until(lambda: not self.world.message.calling, 15)
        assert self.world.message.state == "ok" and self.ringing is None


@pytest.fixture
def board(own, tmp_path):
    return Board(own, tmp_path)


def asleep(board):
    board.world.until(lambda: board.world.message.asleep)
    board.world.wait(2 * PATIENCE)
    assert not board.world.message.calling
    pick(board.world, "yes")
    assert ("say", "Yes.") in board.world.speaker.heard


def faint(board):
    board.world.service.processor.scheme._in_vain = 170
    board.world.wait(1)
    assert board.world.scene.snapshot.faint and not board.world.message.calling


def paused(board):
    board.world.send(Give(Order.PAUSE))
    board.calls_with("Paused by a person")
    board.world.send(Give(Order.RESUME))
    board.recovers()


def railed(channels, words):
    def walk(board):
        board.headset.railed = channels
        board.calls_with(words)
        board.headset.railed = None
        board.recovers()

    return walk


def unplugged(board):
    board.headset.plugged = False
    board.calls_with("There is no signal. The headset is not plugged in")
    board.headset.plugged = True
    board.recovers()


def held(board):
    board.report = Report("chair", "The battery is low.", Limits())
    board.calls_with("The battery is low")


def unseen(board):
    board.is_shown = False
    board.calls_with("No screen shows it")
    board.report = Report("overlay", None, Limits(), board=True)
    board.recovers()


def unanswered(board):
    pick(board.world, "call")
    pick(board.world, "no")
    board.world.until(lambda: board.world.message.asleep)
    assert board.world.message.calling == "person" and "Please come" in board.ringing
    board.world.send(Give(Order.ANSWER))
    board.recovers()
    assert board.world.scene.snapshot.is_answered


def broken_menu(board):
    board.world.close()
    (menu := board.person.folder / "phrases.toml").write_text(menu.read_text().replace('"', "“", 1))
    again = begin("use", board.person, world=Headset().world())
    again.until(lambda: again.message)
    assert "yes" in again.message.labels and "before the last edit" in again.scene.troubles[0]
    again.close()


ON_A_VIRTUAL_CLOCK = {
    "Asleep": asleep,
    "Faint answers": faint,
    "A pause or a stop": paused,
    "A bad signal": railed(slice(None), "The signal is bad"),
    "An electrode that cannot be spared": railed([1, 2, 3], "cannot do without C3"),
    "No signal": unplugged,
    "A machine that is held": held,
    "No board on any screen": unseen,
    "A call that nobody has answered": unanswered,
    "A menu that an edit has broken": broken_menu,
}


def comes_back(strike):
    def walk(house):
        run = house.message["run"]
        strike(house)
        house.until_it_works(other_than=run)

    return walk


def cannot_start(house):
    model = house.person.model.read_bytes()
    house.person.model.write_bytes(b"")
    house.process("session").kill()
    house.phone.told("Ada: The board has stopped, and does not come back.")
    house.person.model.write_bytes(model)
    house.phone.told("The board works again.")


def folder_gone(house):
    since, folder = len(house.phone.calls), house.person.folder
    away = folder.rename(folder.with_name(".away"))
    (away / "person.json").rename(away / "kept")
    house.process("session").kill()
    house.phone.told("Ada: The board has stopped, and does not come back.", since)
    (away / "kept").rename(away / "person.json")
    shutil.copytree(away, folder, dirs_exist_ok=True)
    house.phone.told("The board works again.", since)


def home_ended(house):
    house.process("home").send_signal(signal.SIGHUP)
    house.phone.told("Ada: bci-online was ended.")
    house.home.process.wait()
    house.start("--resume")


def home_killed(house):
    house.process("home").kill()
    house.phone.told("Ada: bci-online has stopped.")
    house.start()


def power_cut(house):
    for each in house.family():
        each.kill()
    house.start()


WITH_REAL_PROCESSES = {
    "The service has died": comes_back(lambda house: house.process("session").kill()),
    "The service has frozen": comes_back(lambda house: house.process("session").suspend()),
    "The receiver has died": comes_back(lambda house: house.process("receiver").kill()),
    "The service cannot start again": comes_back(cannot_start),
    "The person's folder has gone": comes_back(folder_gone),
    "The home page was ended, but not with Quit": comes_back(home_ended),
    "The home page was killed": comes_back(home_killed),
    "A power cut": comes_back(power_cut),
}
Hasty = patched("""from bci_online.home import supervisor
supervisor.FROZEN_SECONDS, supervisor.UNSEEN_SECONDS, supervisor.RETRY_SECONDS = 4, 1, (0,)""")


def test_every_row_of_the_table_is_walked():
    text = (Path(__file__).parents[1] / "docs" / "safety.md").read_text("utf-8")
    section = text.partition("## When the person cannot choose")[2].partition("\n## ")[0]
    assert {*re.findall(r"(?m)^\| (.*?) \|", section)[2:]} == {
        *ON_A_VIRTUAL_CLOCK,
        *WITH_REAL_PROCESSES,
    }


@pytest.mark.parametrize("row", ON_A_VIRTUAL_CLOCK)
def test_a_state_of_the_board(row, board):
    ON_A_VIRTUAL_CLOCK[row](board)


@pytest.mark.slow
@posix
def test_the_states_of_its_processes(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    options = {"program": Hasty, "drive": "osc 127.0.0.1:9"}
    with Household(tmp_path, address, "--alert-after", 5, **options) as house:
        for walk in WITH_REAL_PROCESSES.values():
            walk(house)
        opened, house.page.is_open = house.opened.read_text(), False
        wait_for(lambda: house.opened.read_text() != opened)
        files = [each for each in house.person.folder.iterdir() if each.is_file()]
        assert not any(SECRET.encode() in each.read_bytes() for each in files)
        assert SECRET not in house.home.errors + str(house.page.frame)


def test_a_new_cause_is_told_at_once_and_an_answered_one_after_ten_minutes(board):
    board.world.send(Give(Order.PAUSE))
    board.calls_with("Paused")
    board.world.send(Give(Order.ANSWER))
    board.world.wait(20)
    assert not board.world.message.calling
    board.headset.plugged = False
    board.world.wait(2)
    assert "not plugged in" in board.ringing
    board.world.send(Give(Order.ANSWER))
    board.world.wait(590)
    assert not board.ringing
    board.world.wait(20)
    assert "not plugged in" in board.ringing


def test_it_calls_again_when_the_fault_is_mended_and_only_resume_is_missing(own, tmp_path):
    board = Board(own, tmp_path, with_model(tmp_path, "lsl", alert_after=PATIENCE, latch=True))
    board.world.send(Give(Order.RESUME))
    board.world.wait(5)
    board.headset.plugged = False
    board.calls_with("not plugged in")
    board.world.send(Give(Order.ANSWER))
    board.headset.plugged = True
    board.world.wait(20)
    assert board.world.message.paused_by == "fault" and board.world.message.calling


def test_a_nap_rings_nobody_and_a_restart_keeps_it_and_a_call(own, board):
    pick(board.world, "call")
    board.world.send(Rest(600))
    board.world.send(Give(Order.PAUSE))
    board.world.wait(2 * PATIENCE)
    board.world.close()
    again = Board(own, None, board.person)
    assert (
        again.world.message.calling == "person"
        and again.ringing == "Ada: Please come. This is a call."
    )
    again.world.send(Give(Order.ANSWER))
    again.world.wait(2 * PATIENCE)
    assert not again.world.message.calling and again.world.scene.snapshot.resting_for > 500


def test_a_bad_address_is_refused_when_typed_and_holds_up_no_run_once_saved(own, tmp_path):
    person, bad = with_model(tmp_path, "lsl", menu="phrases"), "https://127.0.0.1:9/x"

    def run(**typed):
        world = own(Headset(imagining=None).world())
        typed = recall(person, typed | {"zmq": FREE_PORT}, RunOptions)
        world.play(Use(load_model(person.model), person.model, typed, person, world.environment()))
        world.until(lambda: world.message)

    with pytest.raises(InputError, match="address for calls"):
        run(notify=[bad])
    LocalSettings(person).set_notify([bad])
    run()


def test_the_text_comes_back_for_its_person_alone(own, tmp_path):
    def in_use(person):
        world = own(begin("use", person))
        world.until(lambda: world.message)
        return world

    ada, bo = (with_model(tmp_path, name=name, menu="letters") for name in ("Ada", "Bo"))
    pick(world := in_use(ada), "h")
    world.close()
    assert [in_use(each).scene.snapshot.page.written for each in (ada, bo)] == ["h", ""]
