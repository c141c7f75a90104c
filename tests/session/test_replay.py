"""A recorded session says how it was made, and replays as it went."""

import json
import shutil
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bci_online as bci
from bci_online.acquisition.clock import now
from bci_online.client import Order
from bci_online.coaching.requests import Give, Manage, SetSensitivity
from bci_online.home.people import manage
from bci_online.recordings.session_streams import read_messages
from bci_online.session.use import Use
from bci_online.settings.remembered import remember
from tests.decoding.test_model_file import FIXTURES
from tests.session.test_use_log import in_use, pick
from tests.session.test_writing import write
from tests.support.people import state, with_model
from tests.support.virtual import FREE_PORT, World

DECIDED = ("probabilities", "state", "command", "question", "picked", "move_seq", "text", "said")


def recorded_person(folder, gigabytes=1, **typed):
    person = with_model(folder, "lsl", **typed)
    manage(person, Manage(person.folder.name, record_gigabytes=gigabytes))
    return person


def newest(person):
    return max(person.folder.glob("recordings/*.xdf"), key=lambda path: path.stat().st_mtime_ns)


def decided(messages, step=8):
    """What each decision's first message said."""
    found = {}
    for message in messages:
        if message["probabilities"] and not message["sample"] % step:
            found.setdefault(message["sample"], [message[key] for key in DECIDED])
    return found


def replayed(model, path, **typed):
    log = path.with_suffix(".jsonl")
    log.unlink(missing_ok=True)
    typed |= {"source": path, "speed": "max", "zmq": FREE_PORT, "log": log}
    (world := World()).clock.time = now()  # by which a file's samples are stamped
    world.play(Use(bci.load(model).fitted, model, typed, environment=world.environment())).finish()
    return decided(map(json.loads, log.read_text().splitlines()))


def picks(decisions):
    counted = {each[DECIDED.index("move_seq")]: each for each in decisions.values()}
    return [each[DECIDED.index("picked")] for count, each in counted.items() if count]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A second day's recording, with an edit, a pause, another sensitivity and a lost signal."""
    person = recorded_person(tmp_path_factory.mktemp("people"))
    (menu := person.folder / "own.toml").write_text(
        "version = 1\n"
        + "".join(f'[[option]]\nlabel = "{name}"\n' for name in ("yes", "no", "tea"))
    )
    remember(person, {"source": "lsl", "menu": str(menu)})
    pick(first := in_use(lambda world: world, person), "no")
    first.close()
    world = in_use(lambda world: world, person)
    pick(world, "yes")
    world.send(Give(Order.PAUSE))
    world.wait(2)
    world.send(Give(Order.RESUME))
    world.send(SetSensitivity(1.0))
    menu.write_text(menu.read_text() + '[[option]]\nlabel = "Ann Lee"\nname = "ann"\n')
    world.until(
        lambda: "ann" in {each.name for each in world.service.processor.board.menu.everything}, 300
    )
    world.acquisition.silent = True
    world.wait(2)
    world.acquisition.silent = False
    pick(world, "ann")
    world.wait(3)
    world.close()
    menu.unlink()
    return person, newest(person)


def test_it_replays_with_nothing_to_remember(day, tmp_path):
    person, path = day
    model, copy = (shutil.copy(each, tmp_path / each.name) for each in (person.model, path))
    live = decided(read_messages(path))
    assert picks(live) == ["yes", "ann"]
    assert replayed(model, copy) == live
    again = tmp_path / "again.xdf"  # and so does the recording of its replay
    replayed(model, copy, record=again)
    assert replayed(model, again) == live


def test_other_options_or_another_model_decide_afresh(day, caplog):
    person, path = day
    assert not any(picks(replayed(person.model, path, scheme="hold")))
    assert "recorded with another --scheme" in caplog.text
    assert replayed(FIXTURES / "model-v4.bci", path) != decided(read_messages(path))
    assert "recorded with another model" in caplog.text


def test_a_file_that_was_cut_off_replays_as_far_as_it_goes(day, tmp_path):
    person, path = day
    (cut := tmp_path / "cut.xdf").write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    part, live = replayed(person.model, cut), decided(read_messages(path))
    assert picks(part) == ["yes"] and all(live[sample] == each for sample, each in part.items())


def test_it_says_what_made_it(day, cli):
    person, path = day
    made = json.loads(cli("inspect", path, "--json").stdout)["made_with"]
    assert made["release"] == version("bci-online") and made["date"]
    assert made["model_sha256"] == sha256(person.model.read_bytes()).hexdigest()
    assert {"scheme": "choose", "source": "lsl", "dwell": 2.5}.items() <= made["options"].items()
    old = json.loads(cli("inspect", FIXTURES / "recording-v1.xdf", "--json").stdout)
    assert old["made_with"] is None


def test_mne_gets_its_questions_picks_states_and_gap(day):
    recording = bci.read(day[1])
    raw, table = recording.to_mne(), pd.DataFrame(recording.decisions)
    marks = {each["description"]: each for each in raw.annotations}
    assert {"question", "pick/yes", "state/paused", "state/no_signal", "BAD_gap"} <= marks.keys()
    assert marks["state/paused"]["duration"] == pytest.approx(2, abs=0.6)
    first = table[table.command == "ann"]["sample"].iloc[0]
    assert marks["pick/ann"]["onset"] == first / recording.rate
    assert list(table) == ["sample", "state", "command", *bci.load(day[0].model).classes]
    assert table["sample"].is_unique and np.allclose(table.iloc[:, 3:].sum(axis=1), 1)
    assert raw.info["meas_date"] and np.isfinite(raw.info["chs"][0]["loc"][:3]).all()


def test_a_sentence_replays_with_the_words_that_were_known_then(own, tmp_path):
    person = recorded_person(tmp_path, menu="write", language="en")
    person.sentences_file.write_text("Zaqi is here.\n" * 9)
    world = in_use(own, person)
    assert write(world, "zaqi is here") == "Zaqi is here."
    world.wait(1)
    world.close()
    person.sentences_file.unlink()
    assert replayed(person.model, newest(person)) == decided(read_messages(newest(person)))


def test_where_calls_go_is_not_recorded(model, tmp_path):
    path, world = tmp_path / "use.xdf", World()
    typed = {"source": "simulator", "menu": "phrases", "call": True, "duration": 2, "record": path}
    typed |= {"notify": ["json://ada:hunter2@127.0.0.1:9"], "zmq": FREE_PORT}
    world.play(Use(model, tmp_path / "me.bci", typed, environment=world.environment())).finish()
    assert bci.read(path)._read.made_with.options["call"] and b"hunter2" not in path.read_bytes()


def test_the_home_page_records_only_when_told_and_up_to_its_limit(own, tmp_path):
    in_use(own, unrecorded := with_model(tmp_path, "lsl", "Bo", menu="phrases")).close()
    assert not unrecorded.recorded_bytes and "record" not in state(unrecorded)
    person = recorded_person(tmp_path, 0.001, menu="phrases")
    assert "Use is recorded." in state(person)
    world = in_use(own, person)
    for _ in range(30):
        world.wait(1)
        world.executor.submit(list)  # which writes what waits
    pick(world, "yes")
    world.close()
    assert 1e6 < (size := person.recorded_bytes) < 1.3e6 and bci.read(newest(person)).decisions
    in_use(own, person).close()
    assert person.recorded_bytes == size and "The recordings are full." in state(person)


def test_a_recording_of_format_2_opens_and_replays(tmp_path):
    path = Path(shutil.copy(FIXTURES / "recording-v2.xdf", tmp_path))
    recording, model = bci.read(path), FIXTURES / "model-v4.bci"
    assert recording._read.made_with.options["menu"] == "phrases"
    assert recording.channels == ("C3", "Cz", "C4") and len(recording.decisions["left"]) > 9
    then, again = decided(read_messages(path)), replayed(model, path)
    assert again.keys() == then.keys() and then[max(then)][DECIDED.index("question")]
    for sample, (probabilities, *rest) in then.items():
        assert again[sample] == [pytest.approx(probabilities), *rest]
