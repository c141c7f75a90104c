"""Steering with one task, in a real browser."""

import math

import pytest
from playwright.sync_api import expect

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model_file import save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.training.train import train
from tests.support.running import Running
from tests.support.senders import Amplifier

pytestmark = pytest.mark.slow

# Whether a driver would say yes to the present offer. It answers only once that differs from `was`.
DRIVER = """async (was) => {
  const chair = await import("./chair.js");
  for (;;) {
    if (chair.game.next > 1 && Math.cos(chair.game.heading) > 0.7) return null; // round the corner
    const { off } = chair.game;
    const wanted = Math.cos(off) > 0.7 ? "forward" : Math.sin(off) > 0 ? "left" : "right";
    const yes = document.querySelector(".offered")?.textContent === wanted;
    if (yes !== was) return yes;
    await new Promise(requestAnimationFrame);
  }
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
    return "run", path, "--console", "--max-gap", 2


def test_the_board_names_the_tasks_that_were_joined_into_a_switch(tmp_path, visit):
    recording = Simulator(tasks=("right", "feet")).record(16)
    save_model(train([recording], load_recipe(), switch=True).model, path := tmp_path / "me.bci")
    options = ("--source", "simulator", "--scheme", "choose", "--console", "--max-gap", 2)
    with Running("run", path, *options, listen=False) as service:
        legend = visit(service.url).locator("#legend li")
        expect(legend).to_have_text(["Feet or right hand", "Rest"])


def test_the_participant_takes_the_first_corner_by_scanning(switch, visit):
    quarter_turn = round(math.pi / 2 / 0.5, 2)  # seconds
    options = ("--source", "simulator", "--scheme", "scan", "--step", quarter_turn)
    with Running(*switch, *options, listen=False) as service:
        page = visit(service.url)
        expect(page.locator("#chair-help")).to_contain_text("key while forward, left or right is")
        expect(page.locator("#offers li")).to_have_text(["forward", "left", "right"])
        expect(page.get_by_role("meter", name="How near left is")).to_be_visible()
        page.get_by_role("button", name="Tones").click()
        page.evaluate(COUNT_TONES)
        page.evaluate(CARRY, {"position": [2, 3]})  # one step before the first checkpoint
        yes = False
        while (yes := page.evaluate(DRIVER, yes)) is not None:
            (page.keyboard.down if yes else page.keyboard.up)("ArrowUp")
        page.keyboard.up("ArrowUp")
        page.evaluate(CARRY, {"position": [10, 5.6], "next": 5})
        expect(page.locator("#chair-help")).to_have_text("You have arrived.")
        page.wait_for_function("() => pitches.size === 3")

        page.set_viewport_size({"width": 768, "height": 1024})
        page.get_by_role("button", name="Cursor").click()
        page.locator("#cursor-start").click()
        expect(page.locator("#cursor-help")).to_contain_text("Choose: ")
        expect(page.locator("#cursor-record")).to_be_hidden()
        expect(page.locator(".offered")).to_be_in_viewport(ratio=1)
        expect(page.locator("#stop")).to_be_in_viewport(ratio=1)


def test_a_step_hits_the_target_and_the_clench_and_a_lost_electrode_show(switch, visit, own):
    amplifier = own(Amplifier())
    options = ("--source", f"lsl:{amplifier.stream.name}", "--scheme", "step", "--step", 2)
    with Running(*switch, *options, "--clench", "--wait", 60, listen=False) as service:
        page = visit(service.url)
        expect(page.locator("#reason")).to_contain_text("Getting used to today's signal")
        expect(page.get_by_role("meter", name="Jaw clench")).to_be_visible()
        page.get_by_role("button", name="Cursor").click()
        expect(page.locator("#reason")).to_be_empty()
        page.locator("#cursor-start").click()
        expect(page.locator("#cursor-help")).to_have_text("Imagine: switch")
        expect(page.get_by_role("meter", name="Switch")).to_be_visible()
        amplifier.set(imagining="switch")
        expect(page.locator("#cursor-scores")).to_contain_text("Hits1")

        amplifier.set(imagining="rest", fault="railed", channel=7)
        expect(page.locator("#ignored")).to_have_text("Going on without PO8.")
        expect(page.locator("#cautions")).to_contain_text("Electrode lost")
        page.get_by_role("button", name="Signal").click()
        expect(page.locator("#advice")).to_contain_text("PO8The model goes on without it")
