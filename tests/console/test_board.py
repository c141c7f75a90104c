"""The board, in a real browser."""

import json
import re
import socket

import pytest
from playwright.sync_api import expect

from tests.support.harness import resume
from tests.support.stage import Headset, demo

pytestmark = pytest.mark.slow

SIZES = [(1366, 625), (1024, 768), (768, 1024)]

# A test machine has no voices. These two note what they are given to say.
VOICES = """
  window.heard = [];
  window.SpeechSynthesisUtterance = function (text) { this.text = text; };
  speechSynthesis.getVoices = () => [
    { name: "remote", lang: "en-US", default: true, localService: false },
    { name: "local", lang: "en-GB", localService: true },
  ];
  speechSynthesis.speak = (said) => {
    heard.push(`${said.voice.name}: ${said.text}`);
    setTimeout(() => said.onend?.());
  };
"""
# Clicks as a visitor would: past a sleep, and past the wrong pick that chance may bring.
PICK = """([name, label]) => {
  if (document.querySelector("#board-picked").textContent === label) return true;
  const tiles = [name, "wake", "undo"].map((each) => document.querySelector(`[data-name=${each}]`));
  tiles.find(Boolean).querySelector("button").click();
}"""
TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
PLACES = "items => items.map((item) => JSON.stringify(item.getBoundingClientRect()))"
ILLEGIBLE = """labels => labels.filter((label) => {
  const box = label.getBoundingClientRect();
  const inside = (node) => {
    const room = node.getBoundingClientRect();
    return box.top >= room.top && box.bottom <= room.bottom && box.right <= room.right;
  };
  const whole = label.scrollWidth <= label.clientWidth && inside(label.closest("li"));
  const large = parseFloat(getComputedStyle(label).fontSize) >= 12;
  return !(whole && large && inside(label.closest("ul")) && box.bottom < innerHeight);
}).map((label) => label.textContent)"""
# Each tile's mark and each of the legend's, as words, colour and shape.
MARKS = """() => [["#offers li", ".sign"], ["#legend li"]].map(([items, sign]) =>
  [...document.querySelectorAll(items)].map((item) => [
    sign ? item.querySelector(sign).ariaLabel?.slice(0, -1) : item.textContent,
    getComputedStyle(item).backgroundColor,
    item.querySelector("path")?.getAttribute("d"),
  ]))"""


def option(page, name):
    return page.locator(f"#offers [data-name={name}] button")


def pick(console, page, name, label):
    console.play(lambda: page.evaluate(PICK, [name, label]), pace=1)


def ask_for_phrases_in_vain(page):
    page.evaluate("import('./link.js').then(({ send }) => send('show', { menu: 'phrases' }))")
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#board-notice")).to_contain_text("Paused.")
    assert page.locator(".label").all_inner_texts() in (["forward", "left", "right"], ["Wake up"])


def test_one_click_shows_it_and_a_phrase_is_picked_before_and_after_a_sleep(settled):
    with demo() as console:
        page = settled(console)
        page.add_init_script(VOICES)
        page.reload()
        page.get_by_role("button", name="Board").dblclick()
        expect(option(page, "yes")).to_be_visible()
        pick(console, page, "yes", "Yes")
        assert page.evaluate("heard")[-1] == "local: Yes."

        console.until(lambda: console.world.message.asleep, cues=False)
        expect(page.locator("#board-title")).to_have_text("Asleep")
        expect(page.locator("#board-how")).to_contain_text("To wake it")
        page.reload()
        expect(page.locator("#board-picked")).not_to_be_empty()
        page.get_by_role("button", name="Speak questions").click()
        assert all("Wake up" in each or "Rest" in each for each in page.evaluate("heard"))
        pick(console, page, "help", "Help me")
        heard = page.evaluate("heard")
        assert heard.count("local: Please come, I need help.") == 1
        assert any(re.match(r"local: (\w+ hand|Feet|Tongue): .*Help me", each) for each in heard)
        assert console.world.message.picked == "help"

        page.locator("#stop").click()
        expect(page.locator("#board-notice")).to_contain_text("Emergency stop. Press Resume")
        expect(page.locator("#offers .sign svg")).to_have_count(0)
        page.get_by_role("button", name="Moves").click()
        expect(option(page, "left_30")).to_be_visible()
        assert console.world.message.paused_by == "emergency"  # another menu ends no stop
        page.get_by_role("button", name="Other views").click()
        expect(page.locator("#chair-help")).to_contain_text(
            "to pick Sharp left, Turn left or another"
        )
        resume(page)
        pick(console, page, "forward_far", "Far ahead")
        page.evaluate("async () => { window.chair = await import('./chair.js'); }")
        console.play(lambda: page.evaluate("chair.game.trail.length > 2"))
        page.get_by_role("button", name="Cursor").click()
        page.locator("#cursor-start").click()
        asked = re.compile("Choose: (Sharp left, |Far ahead or |Slightly right, |Back a little)")
        console.play(lambda: asked.search(page.text_content("#cursor-help")))
        expect(page.locator("#offers")).to_be_in_viewport(ratio=1)

        page.get_by_role("button", name="Board").click()
        page.get_by_role("button", name="Back to steering").click()
        expect(page.locator("#chair-help")).to_contain_text("Hold the arrow keys to move.")
        expect(page.locator("#board")).to_be_hidden()


def test_fifty_options_are_legible_keep_their_places_and_stay_text(visit, tmp_path):
    labels = ["<b>tea</b>", "9", "1", "I would like to go out into the garden for a while"]
    labels += ["Donaudampfschifffahrtsgesellschaft", *(f"Good morning {n}" for n in range(43))]
    options = ", ".join(f"{{ label = {json.dumps(label)} }}" for label in labels)
    (menu := tmp_path / "many.toml").write_text(f'version = 1\ntitle = "<i>"\noption = [{options}]')
    with demo(menu=menu, latch=True) as console:
        page = visit(console.url)
        expect(page.locator("#board-notice")).to_have_text("Press Resume to begin.")
        expect(page.locator("#board-title")).to_have_text("<i>")
        expect(tiles := page.locator("#offers li")).to_have_text([*labels, "Undo", "Sleep"])
        for width, height in SIZES:
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate(TWO_FRAMES)
            console.play(lambda: not page.locator(".label").evaluate_all(ILLEGIBLE), pace=1)
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
        page.set_viewport_size({"width": 1920, "height": 1080})  # a smaller one splits the page
        page.evaluate(TWO_FRAMES)
        resume(page)  # which is taken after any split that the page has asked for
        console.play(page.locator("#offers .sign svg").count)
        expect(page.locator("#offers .sign svg")).to_have_count(50)
        places, (marks, legend) = tiles.evaluate_all(PLACES), page.evaluate(MARKS)
        assert {*map(tuple, marks)} == {*map(tuple, legend)}
        assert all(len({*kind}) == 5 for kind in zip(*legend, strict=True))
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#offers .sign svg")).to_have_count(0)
        assert tiles.evaluate_all(PLACES) == places


def test_with_an_amplifier_nothing_answers_for_the_person_or_changes_the_menu(settled):
    headset = Headset()
    with demo(headset.world(), source="lsl:amplifier", scheme="choose") as console:
        page = settled(console)
        expect(page.locator("#offers li").first).to_be_visible()
        expect(page.locator("#offers button")).to_have_count(0)
        expect(page.locator("#board-demo")).to_be_hidden()
        ask_for_phrases_in_vain(page)
        resume(page)
        headset.railed = 1
        console.play_to(page.locator("#board-notice"), "The signal is disturbed.")


def test_while_a_machine_is_driven_the_menu_stays(visit):
    with socket.socket(type=socket.SOCK_DGRAM) as machine:
        machine.bind(("127.0.0.1", 0))
        drive = f"osc 127.0.0.1:{machine.getsockname()[1]}"
        with demo(drive=drive, scheme="choose") as console:
            page = visit(console.url)
            expect(page.locator("#board-hint")).to_be_visible()
            expect(page.locator("#board-demo")).to_be_hidden()
            ask_for_phrases_in_vain(page)
