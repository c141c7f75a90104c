"""The manual's recipes for a machine, as they are written, with live EEG and a far end."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from bci_online.client import Client
from bci_online.storage import bundled
from tests.support.far_ends import Motors, RobotProcess
from tests.support.harness import end, posix
from tests.support.machines import BUSY, STILL, dds
from tests.support.running import Running, wait_for
from tests.support.senders import Amplifier

pytestmark = [pytest.mark.slow, posix, dds]

ROOT = Path(__file__).parents[2]
MANUAL = "".join(page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
RECIPES = sorted(
    {
        re.sub(r"pip install .*\n", "", block).strip()
        for block in re.findall(r"(?sm)^```sh\n(.*?)^```", MANUAL)
        if re.search(r'drive "?(serial|ros2)', block)
    }
)


@pytest.fixture(autouse=True)
def as_a_user_has_dds(monkeypatch):
    if "BCI_ONLINE_RCLPY" in os.environ:  # a real node knows nothing of the tests' tag
        monkeypatch.delenv("CYCLONEDDS_URI")


def choose(service, amplifier, option):
    start, answer = service.next()["move_seq"], None
    while (message := service.next())["move_seq"] == start:
        asked = (message["question"] or {}).items()
        fitting = (each for each, names in asked if {option, "wake"} & set(names))
        if answer != (answer := next(fitting, "rest")):
            amplifier.set(imagining=answer)
    amplifier.set(imagining="rest")
    assert message["picked"] == option


class Bench:
    """Runs a recipe's lines, and resumes once the receiver has seen the pause."""

    def __init__(self, own, folder, recipe):
        self._own, self.amplifier = own, own(Amplifier())
        self.machine = own(RobotProcess() if "ros2" in recipe else Motors())
        shutil.copy(bundled("models") / "simulator.bci", folder / "me.bci")
        recipe = recipe.replace("/dev/ttyACM0", getattr(self.machine, "port", ""))
        run, *others = (shlex.split(line)[1:] for line in recipe.splitlines())
        self.service = self.receiver = own(Running(*run, "--max-gap", 2, cwd=folder))
        self.client = own(Client(self.service.address))
        self._drive = others and others[0]
        if others:
            self.start_receiver()
        self.receiver.said(r"(?m)^(\w+: )?paused: Started with --latch")
        self.service.next(lambda message: message["probabilities"])
        if others:
            assert end(own(Running(*others[1], self.service.address))) == 0
        else:
            self.client.resume()

    def start_receiver(self):
        self.receiver = self._own(Running(*self._drive, "--address", self.service.address))

    def move(self, option):
        """Choose until the machine moves, and free it whenever a busy computer has held it."""

        def has_moved():
            return any(speed > 0 for speed, _ in self.machine.heard)

        said = 0
        for _ in range(5):
            choose(self.service, self.amplifier, option)
            wait_for(lambda said=said: has_moved() or re.search(BUSY, self.receiver.errors[said:]))
            if has_moved():
                return
            self.client.pause()
            self.receiver.said(rf"(?s)\A.{{{said}}}.*paused: Paused by a person")
            said = len(self.receiver.errors)
            self.client.resume()
        pytest.fail(self.receiver.errors)


def test_the_manual_has_its_three_recipes():
    assert len(RECIPES) == 3


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe[35:60])
def test_a_machine_makes_the_move_that_is_chosen(own, tmp_path, recipe):
    bench = Bench(own, tmp_path, recipe)
    assert set(bench.machine.heard) <= {STILL}
    bench.move("forward_far")
    if "\n" in recipe:  # as systemd would restart it
        bench.receiver.close()
        bench.machine.reach(STILL)
        seen = len(bench.machine.heard)
        bench.start_receiver()
        bench.receiver.said("Held after")
        bench.machine.more()
        assert set(bench.machine.heard[seen:]) == {STILL}


@pytest.mark.parametrize("drive", ["'serial /dev/ttyACM0'", "ros2"])
def test_under_hold_it_stands_and_names_the_remedies(own, tmp_path, drive):
    recipe = f"bci-online run me.bci --source lsl --latch --map right=forward --drive {drive}"
    bench = Bench(own, tmp_path, recipe)
    bench.receiver.said("--menu wheelchair.*--allow false_commands")
    bench.amplifier.set(imagining="right")
    for _ in range(10):
        bench.service.next(command="forward")
    assert set(bench.machine.heard) == {STILL}
