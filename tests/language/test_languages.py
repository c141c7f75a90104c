"""Each language's letters and words, and what is predicted from them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.errors import InputError
from bci_online.language.languages import UNWRITABLE, load_language
from bci_online.language.prediction import Predictor
from bci_online.language.texts import change_lines, read_sentences
from bci_online.language.words import LANGUAGES


def chance(predictor, text, rest):
    steps = (predictor.next(text + rest[:n]) for n in range(len(rest)))
    places = map(predictor.symbols.index, rest)
    return np.prod([step[place] for step, place in zip(steps, places, strict=True)])


def test_every_language_of_wordfreq_is_written_or_refused_with_its_reason():
    import wordfreq

    assert {*wordfreq.available_languages("small")} - {"sh"} <= {*LANGUAGES, *UNWRITABLE}
    for code, reason in [("ja", "no spaces"), ("hi", "syllables"), ("cy", "no list of words")]:
        with pytest.raises(InputError, match=f"{reason}.*--language"):
            load_language(code)


@pytest.mark.parametrize(
    ("tag", "sentence", "known"),
    [
        ("en", "I can't go on 2 October?", "can't "),
        ("de-AT", "Die Straße ist schön.", "straße "),
        ("de_CH", "Die Strasse ist schön.", "strasse "),
        ("el", "Της αρέσει.", "της "),
        ("fr", "C'est l'été.", "c'"),
        ("fr", "Aujourd'hui il pleut.", "aujourd'hui "),
        ("it", "Un po' dell'acqua.", "po' "),
        ("ca", "La col·lecció.", "col·lecció "),
        ("fa", "آب می\u200cخواهم.", "می\u200cخواهم "),
        ("pt-BR", "Não é maçã.", "não "),
        ("he", "אני רוצה מים.", "מים "),
    ],
)
def test_words_are_spelt_as_people_spell_them(tag, sentence, known):
    language = load_language(tag)
    assert set(text := language.plain(sentence)) <= set(language.characters)
    assert known in language.lexicon.words and len(language.letters) < 50
    assert (
        language.finished((predictor := Predictor(language, [sentence])).capitals.given(text))
        == sentence
    )
    assert chance(predictor, "", f"{text} \n") > 0


@pytest.mark.parametrize(
    ("tag", "own", "sentence"),
    [
        ("en", "Tell Will that it is late.", "I will go."),
        ("en", "Shopping List For Next Week", "The list is long."),
        ("en", "Ask Mary-Jane O’Brien in the UK.", "Is Mary-Jane O’Brien in the UK?"),
        ("de", "Ich habe keine Zeit.", "Es ist Zeit."),
        ("de", "Haben Sie das?", "Wo ist sie?"),
        ("en", "Ask Bob to bob and bob.", "I can bob."),
        ("tr", "Ben İpek'e gittim.", "Bu İpek."),
    ],
)
def test_only_names_get_capitals(tag, own, sentence):
    capitals = Predictor(language := load_language(tag), [own]).capitals
    assert language.finished(capitals.given(language.plain(sentence))) == sentence


def test_italian_un_stands_alone_or_before_an_apostrophe():
    language = load_language("it")
    assert language.words_of("un po' un'altra ") == ["un ", "po' ", "un'", "altra ", ""]
    assert "un " in language.lexicon.words


def test_no_swear_word_is_offered_until_the_person_has_used_it():
    predictor = Predictor(language := load_language("en"))
    assert not {"fuck ", "fucking ", "shit "} & {*language.lexicon.words}
    assert 0 < chance(predictor, "oh ", "shit ") < 1e-5
    predictor.learn("Oh shit.")
    assert chance(predictor, "oh ", "shit ") > 0.05


def test_a_sentence_that_is_taken_back_is_forgotten():
    predictor = Predictor(load_language("en"))
    before = chance(predictor, "call ", "zdenka ")
    predictor.learn("Call Zdenka.")
    assert chance(predictor, "call ", "zdenka ") > 1e6 * before
    predictor.learn("Call Zdenka.", -1)
    assert chance(predictor, "call ", "zdenka ") == pytest.approx(before)


@given(st.lists(st.text("aeqxz'-7", min_size=1, max_size=9), min_size=1, max_size=4))
def test_any_word_can_be_written(words):
    predictor, text = Predictor(load_language("en")), " ".join(words)
    assert chance(predictor, "", f"{text} \n") > 0
    assert predictor.next(text).sum() == pytest.approx(1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_text_gives_its_sentences_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "diary.txt").write_bytes("Olá.  Tudo bem?\r\n\r\nsim\r".encode(encoding))
    assert read_sentences(path) == ["Olá.", "Tudo bem?", "sim"]
    change_lines(path, ["não"], removing="sim")
    assert path.read_text("utf-8") == "Olá. Tudo bem?\nnão\n"


@pytest.mark.parametrize("content", [b"PK\3\4\0\0", "caf\xe9 au lait".encode("cp1252")])
def test_what_is_no_text_is_refused_with_the_remedy(tmp_path, content):
    (path := tmp_path / "diary.txt").write_bytes(content)
    with pytest.raises(InputError, match="so save"):
        read_sentences(path)
