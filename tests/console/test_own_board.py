"""A person's own board, in a real browser: editing, pictures, room, and another language."""

import json
import re
import tomllib
from functools import partial

import pytest
from playwright.sync_api import expect

from bci_online.language.words import BoardWords
from bci_online.storage import bundled
from tests.console.test_board import ILLEGIBLE, TWO_FRAMES, pick
from tests.selection.test_open_board import obz, png, sheet, wav
from tests.session.test_use_log import pick as pick_unseen
from tests.support.browser import photograph
from tests.support.carer import audit, more, press, reach, start_cues
from tests.support.people import with_model
from tests.support.stage import HomePage, demo

pytestmark = pytest.mark.slow

SIZES = [(1024, 690), (768, 1024)]
UNDER_18 = ILLEGIBLE.replace(">= 12", ">= 18")
IS_LOADED = "images => images.length && images.every((each) => each.naturalWidth)"
WAKE = """() => {
  const wake = document.querySelector("[data-name=wake] button");
  return wake ? wake.click() : true;
}"""
SCRIPTED = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle cx="4" cy="4" r="4"/>'
SCRIPTED += "<script>document.title = 'ran'</script></svg>"


def is_legible(page, seen):
    """For some frames running, as a page is split in steps."""
    seen.append(page.locator(".label").evaluate_all(UNDER_18))
    return seen[-4:] == [[]] * 4


def look(console, page, name):
    """At both sizes, and in both themes."""
    for width, height in SIZES:
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate(TWO_FRAMES)
        console.play(partial(is_legible, page, []), pace=0.05)
        for theme in ("light", "dark"):
            page.emulate_media(color_scheme=theme)
            photograph(page, f"{name}-{width}-{theme}")


def test_a_phrase_with_a_photograph_reaches_the_running_board_by_keyboard_alone(visit, tmp_path):
    with_model(tmp_path, menu="phrases", console=True)
    (photo := tmp_path / "Eva.PNG").write_bytes(png())
    with HomePage(tmp_path) as home:
        press(board := visit(home.url), "Use: Ada")
        expect(board.locator("#offers li").first).to_be_visible()
        press(page := visit(home.url), "Other views", "People", "Edit the board: Ada")
        expect(page.locator("#editor-options li").first).to_contain_text(re.compile(r"about \d+ s"))
        press(page, "Add an option")
        expect(page.get_by_label("What the board shows")).to_be_focused()
        page.keyboard.type("Call my daughter")
        with page.expect_file_chooser() as chooser:
            press(page, "Choose a picture…")
        chooser.value.set_files(photo)
        expect(page.get_by_alt_text("The chosen picture")).to_be_visible()
        audit(page)
        photograph(page, "editor-form")
        press(page, "Save")
        expect(page.locator("#preview img")).to_be_visible()
        audit(page)
        photograph(page, "editor")
        expect(tile := board.locator("[data-name='Call my daughter']")).to_be_visible()
        board.wait_for_function(
            f"() => ({IS_LOADED})([...document.querySelectorAll('#offers img')])"
        )
        home.stage._submit(pick_unseen, home.stage.world, "Call my daughter").result()
        assert ("say", "Call my daughter") in home.stage.world.speaker.heard
        press(page, "Earlier: Call my daughter")
        expect(page.locator("#editor-options li").nth(-2)).to_contain_text("Call my daughter")
        expect(page.get_by_role("button", name="Earlier: Call my daughter")).to_be_focused()
        press(page, "Remove: Call my daughter")
        expect(tile).to_have_count(0)
        press(page, "Undo")
        expect(tile).to_be_visible()


def test_fifty_long_labels_are_split_until_all_is_in_sight(settled, tmp_path):
    labels = [f"Please could somebody help me with thing number {n} today" for n in range(50)]
    options = ", ".join(f"{{ label = {json.dumps(label)} }}" for label in labels)
    (menu := tmp_path / "many.toml").write_text(f"version = 1\noption = [{options}]")
    with demo(menu=menu, call=True) as console:
        page, world = settled(console), console.world
        console.play(lambda: page.evaluate(WAKE), pace=1)
        look(console, page, "long")
        assert {"undo", "sleep", "call", "more 1…"} < {*world.message.labels}
        console._submit(
            pick_unseen, world, max(n for n in world.message.labels if "…" in n)
        ).result()
        expect(page.locator("#offers")).to_contain_text(labels[-1])
        console._submit(pick_unseen, world, labels[-1]).result()
        assert world.message.said == labels[-1]
        page.set_viewport_size({"width": 2560, "height": 1440})
        expect(page.locator("#offers li")).to_have_count(53)


def test_pictures_show_and_run_no_script_and_a_sound_is_played(settled, visit, tmp_path):
    names = ["a.svg", *(f"{colour}.png" for colour in ("red", "gold", "teal", "navy", "plum"))]
    files = {name: png(name[:-4], (90, 60)) for name in names[1:]} | {"a.svg": SCRIPTED}
    buttons = [{"label": f"word {n}", "image_id": n % 6, "sound_id": 1} for n in range(12)]
    images = [{"id": n, "path": name} for n, name in enumerate(names)]
    root = sheet(*buttons, images=images, sounds=[{"id": 1, "path": "a.wav"}])
    menu = obz(tmp_path / "set.obz", files | {"0.obf": root, "a.wav": wav()})
    with demo(menu=menu, speak=True) as console:
        page = settled(console)
        console._submit(pick_unseen, console.world, "word 1").result()
        assert ("say", "word 1", wav()) in console.world.speaker.heard
        console.play(lambda: console.world.message.command == "stop")
        page.wait_for_function(
            f"() => ({IS_LOADED})([...document.querySelectorAll('#offers img')])"
        )
        look(console, page, "pictures")
        address = page.locator("#offers img").first.evaluate("image => image.src")
        assert page.request.get(address.partition("?")[0]).status == 403
        page.goto(address)
        assert page.locator("circle").count() and page.title() != "ran"


def test_a_move_that_is_picked_on_the_board_moves_the_chair_beside_it(settled):
    with demo(menu="wheelchair") as console:
        page = settled(console)
        page.evaluate("async () => { window.chair = await import('./chair.js'); }")
        pick(console, page, "forward_far", "Far ahead")
        console.play(lambda: page.evaluate("chair.game.trail.length > 2"))
        look(console, page, "chair")
        expect(page.locator("#chair canvas")).to_be_in_viewport(ratio=1)


def test_german_has_all_the_words():
    english, german = (
        tomllib.loads((bundled("models") / f"words/{code}.toml").read_text("utf-8"))
        for code in ("en", "de")
    )
    assert {k: v.count("{}") for k, v in german.items()} == {
        k: v.count("{}") for k, v in english.items()
    }


def test_a_german_board_shows_and_says_no_english_from_the_cues_to_the_call(visit, tmp_path):
    person = with_model(tmp_path, console=True)
    person.change({"menu": person.folder / "tafel.toml"})
    (person.folder / "tafel.toml").write_text(
        'version = 1\nlanguage = "de"\noption = [{ label = "Ja", confirm = true }]\n'
        '[words]\ncall = "Schwester rufen"'
    )
    known = {*re.findall(r"[^\W\d]+", " ".join(BoardWords("de").values()))}
    known |= {"Ada", "Ja", "Schwester", "AM", "PM"}

    def check(page, heard):
        shown = page.inner_text("body")
        spoken = " ".join(words for kind, words, *_ in heard if kind != "tone" and words)
        assert {*re.findall(r"[^\W\d]+", f"{shown} {spoken}")} - known == set()

    with HomePage(tmp_path) as home:
        more(page := visit(home.url))
        press(page, "Practise: Ada")
        expect(page.locator("#setup")).to_be_visible()
        start_cues(page, home.stage)
        page.locator("#cue-sound").click()
        for kind in ("settle", "task", "rest"):
            home.stage.until_step(kind)
            expect(page.locator("#cue")).to_have_attribute("data-kind", kind)
            check(page, home.stage.world.speaker.heard)
        assert len(home.stage.world.speaker.heard) > 3
        press(page, "Anhalten", "Home", "Yes, go home", "Use: Ada")
        expect(page.locator("#board-whose")).to_have_text("Ada")
        stage, world = home.stage, home.stage.world
        stage.until(lambda: world.message.asleep, cues=False)
        expect(page.locator("#board-title")).to_have_text("Die Tafel schläft")
        check(page, world.speaker.heard)
        for option, words in [("undo", "Nichts zurück"), ("call", "Dein Ruf klingelt")]:
            stage._submit(pick_unseen, world, option).result()
            expect(page.locator("body")).to_contain_text(words)
            check(page, world.speaker.heard)
        assert ("ring", "Ada: Bitte kommen. Dies ist ein Ruf.") in world.speaker.heard
        press(page, "Ich komme", "Anhalten")
        expect(page.locator("#board-notice")).to_contain_text("Angehalten.")
        photograph(page, "german")
        check(page, world.speaker.heard)


def test_an_error_stays_in_sight_and_a_person_is_renamed_and_put_away(visit, tmp_path):
    for name in ("Ada", "Bo", "Cy", "Di", "Ed", "Flo"):
        with_model(tmp_path, name=name)
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        reach(page.get_by_label("A new person's name")).type("ada\n")
        expect(page.locator("#home-error")).to_contain_text("here already")
        expect(page.locator("#home-error")).to_be_in_viewport(ratio=1)
        page.locator("#people summary").last.click()
        expect(name := page.get_by_label("Name: Flo", exact=True)).to_have_value("Flo")
        name.fill("Florence")
        press(page, "Save name and language: Flo")
        expect(page.locator("#people h2").last).to_have_text("Florence")
        page.locator("#people summary").last.click()
        audit(page)
        photograph(page, "people")
        press(page, "Put away: Florence")
        expect(page.locator("#people h2")).to_have_count(5)
        page.locator("#away summary").click()
        press(page, "Bring back: Florence")
        expect(page.locator("#people h2")).to_have_count(6)
