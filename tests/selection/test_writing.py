"""The writer, with a made-up person."""

from itertools import chain, pairwise

import pytest

import bci_online as bci
from bci_online.errors import InputError
from tests.support.answering import SWITCH, THREE, Person


def writing(menu="write", language="en", skill=2.5, **more):
    return Person(skill, menu, language=language, **more)


@pytest.mark.parametrize("answers", [THREE, SWITCH])
def test_only_saying_is_a_pick_and_it_empties_the_text(answers):
    scheme = (person := writing(answers=answers)).scheme
    assert person.write("may i go out?") == "May I go out?" and person.typed == "May I go out? "
    assert (scheme.text, scheme.tally.picks, scheme.said_seq, scheme.picked) == ("", 1, 1, "say")


@pytest.mark.parametrize(
    ("language", "sentence"), [("en", "Xqzvy's 42."), ("pt", "Não é maçã."), ("he", "אני רוצה.")]
)
def test_any_word_can_be_written(language, sentence):
    assert writing(language=language).write(sentence[:-1].lower()) == sentence


def test_the_text_steps_back_when_the_person_changes_their_mind_within_a_word():
    person = writing()
    person.write("i want chocolate", until="i want cho")
    assert person.write("i was cold") == "I was cold."


def test_a_sentence_is_quicker_the_second_time():
    person, times = writing(), [0]
    for _ in range(2):
        person.write("please fetch zdenka")
        times.append(person.time)
    assert times[2] - times[1] < 0.6 * times[1]


def test_letters_keep_their_places_and_a_word_keeps_its_slot():
    scheme, pages = (person := writing()).scheme, []
    want = person.want
    person.want = lambda option: pages.append((scheme.text, scheme.page)) or want(option)
    person.write("what are you doing")
    letters = {tuple(name for name in page.labels if len(name) == 2) for _, page in pages}
    assert len(letters) == 1
    slots = [[name and text + name[1:] for name in page.slots] for text, page in pages]
    assert len({*chain(*slots)}) > 5
    for before, after in pairwise(slots):
        assert all(after.index(word) == before.index(word) for word in {*before} & {*after} - {""})


def test_a_question_after_a_change_lasts_longer():
    def seconds(read_time):
        person = writing(read_time=read_time)
        person.write("thank you")
        return person.time

    assert seconds(4) > 1.3 * seconds(0)


@pytest.mark.parametrize("seed", range(3))
def test_a_pause_and_sleep_keep_the_text(seed):
    scheme = (person := writing(seed=seed)).scheme
    person.write("my left foot hurts", until="my left f")
    text = scheme.text
    scheme.stop()
    assert scheme.text == text
    person.fall_asleep()
    assert scheme.text.startswith("my left")
    assert person.write("my left foot hurts") == "My left foot hurts."


def test_clearing_and_saying_can_be_undone():
    scheme = (person := writing()).scheme
    person.write("good night all", until="good ni")
    person.pick("clear")
    assert scheme.text == ""
    person.pick("undo")
    assert scheme.text.startswith("good")
    person.write("good night")
    person.pick("undo")
    assert scheme.text == "good night " and not scheme._navigator.writer.finished


@pytest.mark.parametrize("last", ["clear", "say"])
def test_no_undo_replaces_a_new_sentence(last):
    scheme = (person := writing()).scheme
    person.write("good night", until="good ni" if last == "clear" else None)
    if last == "clear":
        person.pick("clear")
    person.write("where is my hat", until="where is m")
    person.pick("undo")
    assert scheme.text.startswith("where is")


def test_one_board_has_answers_the_writer_and_what_was_written():
    scheme = (person := writing("talk")).scheme
    person.pick("keep_phrase")
    assert not scheme.page.outcome.done and scheme.text is None
    person.pick("write")
    assert "call" in scheme.page.labels and person.write("open the door") == "Open the door."
    for option in ("keep_phrase", "yes", "kept_phrases", "phrase 1", "say_again"):
        person.pick(option)
    assert (scheme.said, scheme.said_seq, scheme.text) == ("Open the door.", 4, None)
    for option in ("yes", "undo", "say_again"):
        person.pick(option)
    assert scheme.said == "I did not mean that."
    person.pick("pace")
    person.pick("ask_slower")
    assert scheme.resumable.pace == 1.25


def test_a_finished_sentence_is_typed_from_the_pointers_page():
    (person := writing("pointer")).pick("write")
    assert person.write("hello") and person.typed == "Hello. "


def test_faint_answers_say_nothing_rather_than_something_wrong():
    with pytest.raises(AssertionError):
        (person := writing(skill=0.1)).write("i would like some water")
    assert person.scheme.said is None


def test_it_cannot_be_scanned_and_refuses_another_script():
    with pytest.raises(InputError, match="Give --scheme choose"):
        bci.load("simulator").controller(scheme="scan", menu="talk")
    with pytest.raises(InputError, match="thousands of characters"):
        bci.load("simulator").controller(menu="write", language="zh")
