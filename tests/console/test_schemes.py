"""Steering with one task, in a real browser."""

import math

import pytest
from playwright.sync_api import expect

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model_file import save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.training.train import train
from tests.support.stage import Headset, run

pytestmark = pytest.mark.slow

# Whether a driver would say yes to the present offer. Null once the chair is round the corner.
DRIVER = """async () => {
  const { next, heading, off } = (await import("./chair.js")).game;
  if (next > 1 && Math.cos(heading) > 0.7) return null;
  const wanted = Math.cos(off) > 0.7 ? "forward" : Math.sin(off) > 0 ? "left" : "right";
  return document.querySelector(".offered")?.textContent === wanted;
}"""
# The test of the rules drives the whole course. Here each pick takes many seconds.
CARRY = """async (to) => Object.assign((await import("./chair.js")).game, to)"""
COUNT_TONES = """() => {
  window.pitches = new Set();
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function () {
    pitches.add(this.frequency.value);
    start.call(this);
  };
}"""


@pytest.fixture(scope="module")
def switch(tmp_path_factory):
    path = tmp_path_factory.mktemp("switch") / "switch.bci"
    save_model(train([Simulator(tasks=("switch",)).record(16)], load_recipe()).model, path)
    return path


def test_the_board_names_the_tasks_that_were_joined_into_a_switch(tmp_path, visit):
    recording = Simulator(tasks=("right", "feet")).record(16)
    save_model(train([recording], load_recipe(), switch=True).model, path := tmp_path / "me.bci")
    with run(path, source="simulator", scheme="choose") as console:
        legend = visit(console.url).locator("#legend li")
        expect(legend).to_have_text(["Feet or Right hand", "Rest"])


def test_the_participant_takes_the_first_corner_by_scanning(switch, settled):
    quarter_turn = round(math.pi / 2 / 0.5, 2)  # seconds

    def drive():
        yes = page.evaluate(DRIVER)
        (page.keyboard.down if yes else page.keyboard.up)("ArrowUp")
        return yes is None

    with run(switch, source="simulator", scheme="scan", step=quarter_turn) as console:
        page = settled(console)
        expect(page.locator("#chair-help")).to_contain_text("key while forward, left or right is")
        expect(page.locator("#offers li")).to_have_text(["forward", "left", "right"])
        expect(page.get_by_role("meter", name="left")).to_be_visible()
        page.get_by_role("button", name="Tones").click()
        page.evaluate(COUNT_TONES)
        page.evaluate(CARRY, {"position": [2, 3]})  # one step before the first checkpoint
        console.play(drive)
        page.evaluate(CARRY, {"position": [10, 5.6], "next": 5})
        expect(page.locator("#chair-help")).to_have_text("You have arrived.")
        console.play(lambda: page.evaluate("pitches.size === 3"), pace=1)

        page.set_viewport_size({"width": 768, "height": 1024})
        page.get_by_role("button", name="Cursor").click()
        page.locator("#cursor-start").click()
        console.play_to(page.locator("#cursor-help"), "Choose: ")
        expect(page.locator("#cursor-record")).to_be_hidden()
        expect(page.locator(".offered")).to_be_in_viewport(ratio=1)
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)


def test_a_step_hits_the_target_and_the_clench_and_a_lost_electrode_show(switch, visit):
    headset, options = Headset(), {"scheme": "step", "step": 2, "clench": True}
    with run(switch, headset.world(), source="lsl:amplifier", **options) as console:
        console.wait(3)
        page = visit(console.url)
        expect(page.locator("#reason")).to_contain_text("Getting used to today's signal")
        expect(page.get_by_role("meter", name="Jaw clench")).to_be_visible()
        page.get_by_role("button", name="Cursor").click()
        console.wait(8)
        expect(page.locator("#reason")).to_be_empty()
        page.locator("#cursor-start").click()
        console.play_to(page.locator("#cursor-help"), "Imagine: switch")
        expect(page.get_by_role("meter", name="Switch")).to_be_visible()
        headset.imagining = "switch"
        console.play_to(page.locator("#cursor-scores"), "Hits1")

        headset.imagining, headset.railed = "rest", 7
        console.until(lambda: console.world.message.ignored)
        expect(page.locator("#ignored")).to_have_text("Going on without PO8.")
        expect(page.locator("#cautions")).to_contain_text("Electrode lost")
        page.get_by_role("button", name="Signal").click()
        expect(page.locator("#advice")).to_contain_text("PO8The model goes on without it")
