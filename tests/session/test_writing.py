"""What the writer keeps of a person's words, on a virtual clock."""

import json
import shutil

import pytest

from bci_online.training.errands import option_for
from tests.decoding.test_model_file import FIXTURES
from tests.session.test_use_log import Simulator, in_use, pick
from tests.support.people import with_model
from tests.support.running import wait_for


def write(world, sentence, until=None):
    def answer():
        message = world.message
        wanted = option_for(sentence, message.text or "", message.labels)
        asked = (message.question or {}).items()
        world.service.imagine(
            next((t for t, names in asked if {wanted, "wake"} & {*names}), "rest")
        )
        return (message.text or "").startswith(until) if until else message.said_seq > before

    before = world.message.said_seq
    world.until(answer, 900)
    return world.message.said


@pytest.fixture
def person(tmp_path):
    return with_model(tmp_path, "lsl", menu="write", language="en")


def test_a_draft_outlasts_the_session_and_a_sentence_joins_the_persons_words(own, person):
    write(world := in_use(own, person), "i am cold", until="i am")
    world.close()
    assert json.loads((person.folder / "board.json").read_text())["menu"]["draft"][:4] == "i am"
    person.change({"menu": "phrases"})  # a board with no writer keeps it too
    pick(world := in_use(own, person), "call")
    world.close()
    person.change({"menu": "write"})
    world = in_use(own, person)
    assert world.message.text.startswith("i am")
    assert write(world, "i am cold") == "I am cold."
    assert ("say", "I am cold.") in world.speaker.heard and world.message.text == ""
    wait_for(person.sentences_file.exists)
    assert person.sentences_file.read_text() == "I am cold.\n"
    assert not person.sentences_file.stat().st_mode & 0o077
    pick(world, "undo")
    world.close()
    assert person.sentences_file.read_text() == ""


def test_the_simulator_teaches_it_nothing(own, person):
    world = in_use(own, person, Simulator)
    assert write(world, "no") == "No."
    world.close()
    assert not person.sentences_file.exists()


def test_a_kept_board_of_version_1_comes_back(own, person):
    shutil.copy(FIXTURES / "board-v1.json", person.folder / "board.json")
    person.sentences_file.write_bytes(b"\0damaged")
    world = in_use(own, person)
    assert world.message.calling == "person" and world.message.text.startswith("thank")
    assert world.service.processor.scheme.resumable.pace == 1.25
