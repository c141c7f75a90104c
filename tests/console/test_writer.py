"""The writer, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.console.test_board import ILLEGIBLE, PLACES, SIZES, TWO_FRAMES, VOICES
from tests.support.browser import photograph
from tests.support.carer import audit, more, press, reach
from tests.support.people import with_model
from tests.support.stage import HomePage, demo

pytestmark = pytest.mark.slow


def test_one_click_shows_it_off_and_a_change_of_mind_is_followed(settled):
    with demo() as console:
        page, world = settled(console), console.world
        page.add_init_script(VOICES)
        page.reload()
        page.get_by_role("button", name="Writer").first.click()
        expect(letters := page.locator("#offers .letter")).to_have_count(40)
        console.play(lambda: world.message.text, pace=3)
        places = letters.evaluate_all(PLACES)
        console.play(lambda: world.message.text.startswith("i wa"), pace=3)
        photograph(page, "writer-en")
        page.locator("#board-sentence").fill("I will.")
        console.play(lambda: page.evaluate("heard") == ["local: I will."], pace=3)
        assert letters.evaluate_all(PLACES) == places


@pytest.mark.parametrize(("language", "sentence"), [("pt", "Não é."), ("he", "אני לא.")])
def test_another_language_is_legible_at_each_size_and_is_said(settled, language, sentence):
    with demo(menu="write", language=language, speak=True) as console:
        page, world = settled(console), console.world
        page.locator("#board-sentence").fill(sentence)
        console.play(lambda: len(world.message.text) > 3, pace=3)
        for width, height in SIZES:
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate(TWO_FRAMES)
            photograph(page, f"writer-{language}-{width}")
            assert page.locator(".label").evaluate_all(ILLEGIBLE) == []
        first, second = (page.locator(".letter").nth(n).bounding_box()["x"] for n in (0, 1))
        assert (first > second) == (language == "he")
        console.play(lambda: ("say", sentence) in world.speaker.heard, pace=3)


def test_a_carer_brings_a_text_in_reads_it_and_erases_it(visit, tmp_path):
    person = with_model(tmp_path, menu="talk", console=True)
    (diary := tmp_path / "diary.txt").write_text("Call <b>Zdenka</b>. Olá!", "utf-16")
    with HomePage(tmp_path) as home:
        more(page := visit(home.url))
        press(page, "Writing: Ada")
        for count in (2, 0):
            with page.expect_file_chooser() as chooser:
                press(page, "Bring in a text…")
            chooser.value.set_files(diary)
            expect(page.locator("#home-news")).to_contain_text(f"learned {count} more")
        expect(page.locator(".lines bdi")).to_have_text(["Olá!", "Call <b>Zdenka</b>."])
        expect(page.locator("#words")).to_contain_text("(272 MB)")
        audit(page)
        photograph(page, "words")
        reach(page.get_by_role("button", name="Erase Olá!")).press("Enter")
        expect(page.locator(".lines bdi")).to_have_count(1)
        press(page, "Erase all sentences", "Yes, erase")
        expect(page.locator("#words")).to_contain_text("from 0 sentences")
    assert not list(person.folder.glob("*.txt"))
