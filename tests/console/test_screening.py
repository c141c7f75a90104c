"""A screening in a real browser, and a practice with its model."""

import re

import pytest
from playwright.sync_api import expect

from bci_online.decoding.model_file import load_model
from tests.support.harness import end, write_protocol
from tests.support.running import Running

TONES = """() => {
  window.tones = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function () {
    tones.push(this.frequency.value);
    start.call(this);
  };
}"""


@pytest.mark.timeout(900)
def test_it_offers_the_eyes_ends_them_with_a_tone_and_makes_a_switch_of_them(tmp_path, visit):
    short = {"tasks": ["right", "words"], "runs": 3, "task_seconds": 4, "pause_seconds": [1.5, 1.5]}
    protocol = write_protocol(tmp_path, screening=True, break_seconds=2, feedback=False, **short)
    person = ("--source", "simulator", "--responds", "eyes", "--max-gap", 2)
    person += ("--false-per-minute", 0.2)  # or false commands may pass for a useless task's hits
    out, model, long = tmp_path / "me.xdf", tmp_path / "me.bci", {"timeout": 300_000}
    with Running("calibrate", *person, "--out", out, "--protocol", protocol) as command:
        page = visit(command.url)
        page.evaluate(TONES)
        expect(page.locator("#setup-tasks")).to_contain_text("It needs C3.")
        page.get_by_role("button", name="Start", exact=True).click()
        expect(page.locator("#cue-word")).to_have_text("Rest", **long)
        outlook, title = page.locator("#cue-outlook"), page.locator("#result-title")
        expect(outlook).to_contain_text(re.compile("No task shows|going well|too poor"), **long)
        assert re.search("No task shows.*no imagined movement.*Oz", outlook.text_content())
        assert not page.evaluate("tones.length")
        page.get_by_role("button", name="Try eyes").click()
        expect(title).to_have_text(re.compile("[^…]$"), **long)  # any verdict
        assert title.text_content() == "You have a working switch.", page.inner_text("#result")
        assert page.evaluate("tones.length") >= 10
        expect(page.locator("#result table")).to_contain_text("as one switch")
        page.get_by_role("button", name="Finish", exact=True).click()
        assert end(command) == 0
    assert load_model(model).classes == ("eyes", "rest")

    # A round is refused if most of it is missed, as a few trials in quick succession may be.
    spaced = {"trials_per_task": 6, "task_seconds": 4, "pause_seconds": [6, 6]}
    protocol = write_protocol(tmp_path, tasks=["eyes"], **spaced)
    with Running("practice", model, "--protocol", protocol, "--no-browser") as command:
        command.said("3/6")
        command.said("6/6")
        assert end(command) == 0
    assert "The model has learned." in command.output and command.errors.count("\a") >= 6
