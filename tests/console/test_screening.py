"""A screening in a real browser, and a practice with its model."""

import re

from playwright.sync_api import expect

from bci_online.cli.prompter import _Prompter
from bci_online.decoding.model_file import load_model
from bci_online.session.session import Concluded
from tests.support.carer import start_cues
from tests.support.harness import write_protocol
from tests.support.stage import calibrate, practice
from tests.support.virtual import World

TONES = """() => {
  window.tones = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function () {
    tones.push(this.frequency.value);
    start.call(this);
  };
}"""


def test_it_offers_the_eyes_ends_them_with_a_tone_and_makes_a_switch_of_them(
    tmp_path, visit, capsys
):
    short = {"tasks": ["right", "words"], "runs": 3, "task_seconds": 4, "pause_seconds": [1.5, 1.5]}
    protocol = write_protocol(tmp_path, screening=True, break_seconds=2, feedback=False, **short)
    # With a looser limit, false commands may pass for a useless task's hits.
    person = {"responds": "eyes", "false_per_minute": 0.2}
    out, model = tmp_path / "me.xdf", tmp_path / "me.bci"
    with calibrate(out, protocol=protocol, **person) as console:
        page, world = visit(console.url), console.world
        page.evaluate(TONES)
        expect(page.locator("#setup-tasks")).to_contain_text("It needs C3.")
        start_cues(page, console)
        console.until_cue("rest")
        expect(page.locator("#cue-word")).to_have_text("Rest")
        console.until(lambda: world.scene.advice and world.scene.advice.single)
        expect(outlook := page.locator("#cue-outlook")).to_contain_text("Try “Close your eyes”")
        assert re.search("No task shows.*no imagined movement.*Oz", outlook.text_content())
        assert not page.evaluate("tones.length")
        page.get_by_role("button", name="Try “Close your eyes”").click()
        console.play(outlook.is_hidden)
        for count in range(1, 11):
            console.until_cue("eyes")
            console.play_to(page.locator("#cue-word"), "Close your eyes")
            assert page.evaluate("tones.length") == count - 1
            console.until_step("relax")
            console.play(lambda count=count: page.evaluate("tones.length") == count)
        console.until_verdict()
        expect(page.locator("#result-title")).to_have_text("You have a working switch.")
        expect(page.locator("#result table")).to_contain_text("as one switch")
        page.get_by_role("button", name="Finish", exact=True).click()
        assert not console.finish()
    assert load_model(model).classes == ("eyes", "rest")

    # A round is refused if most of it is missed, as a few trials in quick succession may be.
    spaced = {"trials_per_task": 6, "task_seconds": 4, "pause_seconds": [6, 6]}
    protocol = write_protocol(tmp_path, tasks=["eyes"], **spaced)
    with practice(model, world := World(seed=1), protocol=protocol, no_browser=True) as console:
        terminal = _Prompter(coach := world.events[0].coach, shows_cues=True)
        console.until(lambda: terminal.tick(coach.frame()) or world.is_over, cues=False)
    [verdict] = [each.verdict for each in world.events if isinstance(each, Concluded)]
    assert verdict.title == "The model has learned." and not console.error
    shown = capsys.readouterr().err
    assert "3/6" in shown and "6/6" in shown and shown.count("\a") >= 6
