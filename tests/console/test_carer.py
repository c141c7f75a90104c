"""A calibration's pages under hasty clicks and in small windows, in a real browser."""

import itertools
import math

import pytest
from playwright.sync_api import expect

from bci_online.acquisition.simulator import Simulator
from tests.support.carer import start_cues
from tests.support.harness import write_protocol
from tests.support.recorded import write_simulated
from tests.support.stage import calibrate, cyton

pytestmark = pytest.mark.slow

SIZES = [(640, 720), (683, 625), (1366, 625), (1024, 768), (768, 1024)]
# A window in full screen cannot be given a size.
NO_FULL_SCREEN = "document.documentElement.requestFullscreen = undefined"
# Where "Start the next run" is under each kind of word on how it is going.
WITH_EACH_WORD = """async () => {
  const cue = await import("./cue.js");
  const text = "It is going well. ";
  const words = [{ text }, { text: text.repeat(9), finish: true }, { text, single: "left" }];
  return words.map((advice) => {
    cue.draw({ advice, trials: 4, done: 2, seconds_left: 60, held: "Paused.", sound: {} });
    return document.getElementById("cue-next").getBoundingClientRect().toJSON();
  });
}"""
BOXES = "all => all.map((each) => each.getBoundingClientRect().toJSON())"


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def resize(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_no_second_click_ends_a_calibration(tmp_path, visit):
    protocol = write_protocol(tmp_path, task_seconds=60)
    with calibrate(tmp_path / "me.xdf", protocol=protocol) as console:
        page = visit(console.url)
        page.evaluate(NO_FULL_SCREEN)
        word, question = page.locator("#cue-word"), page.get_by_role("dialog")
        start_cues(page, console)
        console.until_step("task")
        expect(word).not_to_be_empty()
        page.mouse.move(*middle(button(page, "Pause")))
        page.mouse.down(click_count=2)  # as if Start had been there
        page.mouse.up(click_count=2)
        for size in SIZES:
            resize(page, size)
            expect(button(page, "Finish now and train")).to_be_hidden()
            place = middle(button(page, "Pause"))
            page.mouse.click(*place)
            expect(word).to_have_text("Paused")
            assert middle(button(page, "Resume")) == place
            page.mouse.click(*place)
            expect(question).to_contain_text("Resume now?")
            button(page, "Not yet").click()

            expect(button(page, "Finish now and train")).to_be_in_viewport(ratio=1)
            button(page, "Finish now and train").dblclick()
            expect(question).to_contain_text("You have done 0 of 10 trials.")
            page.keyboard.press("Enter")
            expect(question).to_be_hidden()
            button(page, "Resume").click()
            button(page, "Yes, resume").click()
            expect(word).not_to_have_text("Paused")

        button(page, "Pause").click()
        button(page, "Finish now and train").click()
        button(page, "Yes, finish").click()
        expect(page.locator("#result-title")).to_have_text("No model could be trained")
        button(page, "Finish").click()
        assert "The recording is kept" in console.finish()


def test_an_offer_moves_no_button_and_the_result_shows_its_own(tmp_path, visit):
    earlier = write_simulated(tmp_path / "earlier.xdf", Simulator(tasks=("left", "right")), 20)
    protocol = write_protocol(tmp_path, runs=2, trials_per_task=1, break_seconds=600)
    with calibrate(tmp_path / "me.xdf", protocol=protocol, earlier=[earlier]) as console:
        page = visit(console.url)
        page.evaluate(NO_FULL_SCREEN)
        start_cues(page, console)
        console.until(lambda: console.world.scene.advice)
        expect(button(page, "Start the next run")).to_be_visible()
        for size in SIZES:
            resize(page, size)
            expect(button(page, "Pause")).to_be_in_viewport(ratio=1)
            first, *others = page.evaluate(WITH_EACH_WORD)
            assert first["width"] and others == [first, first]
        button(page, "Finish here").click()
        for size in SIZES:
            resize(page, size)
            expect(button(page, "Try it out")).to_be_in_viewport(ratio=1)


def test_every_place_can_be_clicked_in_a_small_window(tmp_path, visit):
    with calibrate(tmp_path / "me.xdf", cyton().world(), source="brainflow:cyton") as console:
        page = visit(console.url)
        slots = page.locator("#slots button")
        for size in SIZES:
            resize(page, size)
            for name in ("Fp1", "Oz", "T7", "T8", "Not in use", "Undo", "Done"):
                expect(button(page, name)).to_be_in_viewport(ratio=1)
            for name in ("C3", "CP5", "FC6"):
                button(page, name).click()
                expect(button(page, f"1 {name}")).to_be_in_viewport(ratio=1)
                button(page, "Undo").click()
            boxes = slots.evaluate_all(BOXES)
            pairs = itertools.combinations([(box["x"], box["y"]) for box in boxes], 2)
            assert min(itertools.starmap(math.dist, pairs)) >= boxes[0]["width"] >= 30
        for name in ("C3", "C4", *["Not in use"] * 6, "Done"):
            button(page, name).click()
        for size in SIZES:
            resize(page, size)
            for name in ("1 C3", "8 not in use", "Change the places", "Start"):
                expect(button(page, name)).to_be_in_viewport(ratio=1)


def test_a_reload_keeps_the_places_and_all_four_tasks_are_in_sight(tmp_path, visit):
    options = {"source": "brainflow:cyton", "protocol": "screening"}
    with calibrate(tmp_path / "me.xdf", cyton().world(), **options) as console:
        resize(page := visit(console.url), (1280, 800))
        for name in ("C3", "C4"):
            button(page, name).click()
        page.reload()
        expect(button(page, "2 C4")).to_be_visible()
        for name in ("Cz", "Fz", "Pz", "Oz", "F3", "F4", "Done"):
            button(page, name).click()
        expect(button(page, "Change the places")).to_be_visible()
        expect((tasks := page.locator("#setup-tasks li")).nth(3)).to_contain_text("Think of words")
        for task in tasks.all():
            expect(task).to_be_in_viewport(ratio=1)
        signs = tasks.locator("path").evaluate_all("all => all.map((e) => e.getAttribute('d'))")
        assert len(set(signs)) == tasks.count()


def test_inputs_go_by_their_numbers_and_every_click_can_be_undone(tmp_path, visit):
    source = {"source": "brainflow:cyton", "channels": "3,4,7"}
    with calibrate(tmp_path / "me.xdf", cyton().world(), **source) as console:
        page = visit(console.url)
        question, inputs = page.locator("#place-question"), page.locator("#inputs button")
        expect(question).to_have_text("Where is the electrode of input 3?")
        for name in ("C3", "Not in use", "Not in use"):
            button(page, name).click()
        expect(question).to_have_text("At least two inputs must be in use.")
        expect(button(page, "Done")).to_be_disabled()
        page.keyboard.press("Backspace")
        expect(question).to_have_text("Where is the electrode of input 7?")
        page.keyboard.press("Control+z")
        expect(inputs).to_have_text(["3 C3", "4 ?", "7 ?"])
        for name in ("Cz", "Pz", "Undo", "C4"):
            button(page, name).click()
        expect(page.locator("#slots [data-input='7']")).to_have_text("C4")
        button(page, "Done").click()
        expect(button(page, "Change the places")).to_be_visible()

        page.reload()
        expect(inputs).to_have_text(["3 C3", "4 Cz", "7 C4"])
        button(page, "4 Cz").click()
        expect(question).to_have_text("Where is the electrode of input 4?")
        for name in ("Not in use", "Done"):
            button(page, name).click()
        expect(page.locator("#source")).to_contain_text("2 channels")
        expect(inputs).to_have_text(["3 C3", "4 not in use", "7 C4"])
