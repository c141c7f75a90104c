"""The EEG that picks have labelled, from use to the next practice."""

from dataclasses import replace
from functools import partial

import pytest

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.coaching import labelled_use
from bci_online.coaching.rounds import Rounds
from tests.session.test_replay import recorded_person
from tests.session.test_use_log import Wearer, in_use, pick
from tests.support.recorded import write_recording, write_round

LAYOUT = ("C3", "Cz", "C4"), 125, ("left", "right")


def simulated(seed):
    return Simulator(*LAYOUT, seed).record(10)


def used(own, folder, picks, gigabytes=1):
    """A person who has made these picks, and the file of their labelled questions."""
    folder.mkdir(exist_ok=True)
    person = recorded_person(folder, gigabytes, menu="phrases")
    bci.train(write_recording(person.folder / "first.xdf", simulated(1))).save(person.model)
    world = in_use(own, person, partial(Wearer, *LAYOUT))
    for option in picks:
        pick(world, option)
    world.close()
    return person, person.folder / "model.practice" / "use.xdf"


@pytest.fixture(autouse=True)
def _few_questions_will_do(monkeypatch):
    monkeypatch.setattr(labelled_use, "LEAST_QUESTIONS", 3)


def test_the_next_practice_trains_on_it_and_scores_only_cued_trials(own, tmp_path):
    person, path = used(own, tmp_path, ["yes", "no"] * 3)
    scores = bci.evaluate(person.model, path)
    assert scores["accuracy"] > 0.9 and not scores["seen_in_training"]
    assert not Rounds(person.model).waiting()
    lesson = Rounds(person.model).learn(write_round(person.model, simulated(2)))
    assert f"and {len(bci.read(path).trials)} answers from its use" in lesson.sentences[-1]
    assert lesson.trained.scores.trials == 20
    assert bci.evaluate(person.model, path)["seen_in_training"]


def test_an_undo_takes_back_the_labels_of_its_pick(own, tmp_path):
    kept, undone = (used(own, tmp_path / last, ["yes", last])[1] for last in ("no", "undo"))
    kept, undone = (bci.read(each).signal[:, :100] for each in (kept, undone))
    assert (kept != undone).all()


def test_no_eeg_is_kept_unless_use_is_recorded(own, tmp_path):
    person, _ = used(own, tmp_path, ["yes", "no"], gigabytes=0)
    assert [each.name for each in person.folder.rglob("*.xdf")] == ["first.xdf"]


def test_a_use_of_wrong_labels_is_left_out_and_holds_up_no_practice(tmp_path):
    bci.train(write_recording(tmp_path / "first.xdf", simulated(1))).save(path := tmp_path / "me")
    use, other = Simulator(*LAYOUT, 3).record(40), {"left": "right", "right": "left"}
    wrong = tuple(replace(t, label=other.get(t.label, t.label)) for t in use.trials)
    write_round(path, replace(use, trials=wrong), "use")
    lesson = Rounds(path).learn(write_round(path, simulated(2)))
    assert lesson.trained.scores.accuracy > 0.9 and "from its use" not in lesson.sentences[-1]
