"""What choosing keeps from one day to the next, on a virtual clock."""

import json
import shutil
from dataclasses import replace
from datetime import date

import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.coaching.history import History
from bci_online.coaching.requests import SetSensitivity
from bci_online.coaching.use_log import ModelIdentity, learned_before, read_use
from bci_online.decoding.model_file import load_model
from tests.decoding.test_model_file import FIXTURES
from tests.support.people import begin, with_model
from tests.support.virtual import World


class Wearer(Simulator):
    live = True


def in_use(own, person, source=Wearer):
    world = own(begin("use", person, world=World(source=source(cued_seed=3))))
    world.until(lambda: world.message)
    world.service.imagine("rest")
    world.wait(10)
    return world


def pick(world, option):
    def answer():
        asked = (world.message.question or {}).items()
        given = (task for task, names in asked if {option, "wake"} & {*names})
        world.service.imagine(next(given, "rest"))
        return world.message.move_seq > before

    before = world.message.move_seq
    world.until(answer, 300)
    assert world.message.picked == option


def learned_in(world):
    return world.service.processor.scheme.answers.learned


@pytest.fixture
def person(tmp_path):
    return with_model(tmp_path, "lsl", menu="phrases")


def test_tomorrow_starts_from_today_and_history_tells_each_day(own, person, cli):
    world = in_use(own, person)
    for option in ("yes", "undo", "no"):
        pick(world, option)
    today = learned_in(world)
    world.acquisition.silent = True
    world.wait(90)
    world.close()
    assert learned_in(in_use(own, person)) == today and today.weights[0]
    [day] = json.loads(cli("history", person.model, "--json").stdout)["days"]
    assert (day["date"], day["picks"], day["undos"]) == (date.today().isoformat(), 3, 1)
    assert day["minutes_without_signal"] == pytest.approx(1.5, abs=0.05)
    assert 1 < day["bits_a_minute"] < 10
    assert "Minutes without a signal" in cli("history", person.model).stdout


def test_a_simulator_or_another_person_neither_reads_nor_writes_it(own, person, tmp_path):
    pick(world := in_use(own, person), "yes")
    world.close()
    kept = person.use_file.read_bytes()
    for other, source in [
        (person, Simulator),
        (with_model(tmp_path, "lsl", "Bo", menu="phrases"), Wearer),
    ]:
        world = in_use(own, other, source)
        assert not learned_in(world).weights[0]
        pick(world, "no")
        world.close()
    assert person.use_file.read_bytes() == kept


def test_practice_keeps_all_but_the_weights_and_a_new_model_none_of_it():
    model, file = load_model(FIXTURES / "model-v4.bci"), FIXTURES / "use-v1.json"
    practised = replace(model, spatial=2 * model.spatial)
    same, later, other = (
        learned_before(file, ModelIdentity.of(each, History(lineage=lineage)), "choose")
        for each, lineage in [(model, "a"), (practised, "a"), (model, "b")]
    )
    assert same.weights and not later.weights and later.moments == same.moments
    assert not (other.moments or other.trust or other.weights)
    assert read_use(file).days[date(2026, 12, 31)].picks == 12


def test_a_damaged_file_keeps_nobody_from_choosing_and_is_not_lost(own, person, caplog):
    shutil.copy(FIXTURES / "menu-v1.toml", person.use_file)
    pick(world := in_use(own, person), "yes")
    world.close()
    assert "starts from the calibration again" in caplog.text and read_use(person.use_file).days
    assert (person.folder / "use.damaged.json").read_bytes() == (
        FIXTURES / "menu-v1.toml"
    ).read_bytes()


def test_a_sensitivity_that_loosens_the_bound_is_told(own, person, caplog):
    (world := in_use(own, person)).send(SetSensitivity(2))
    world.wait(6)
    assert "at most 4 unwanted picks an hour" in caplog.text and world.scene.snapshot.bound == 4
    assert "false_commands" not in world.message.cautions
