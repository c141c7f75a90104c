"""Calibrations in a real browser."""

import re
import signal

import pytest
from playwright.sync_api import expect

from bci_online.decoding.model_file import load_model
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import Reading
from bci_online.training.train import read_all, train
from tests.support.harness import end, resume, write_protocol
from tests.support.rig import Amplifier, Running, Stream

pytestmark = pytest.mark.slow


def test_from_the_signal_check_to_steering_a_cursor_and_training_on_that(tmp_path, visit):
    out = tmp_path / "me.xdf"
    protocol = write_protocol(tmp_path, rest_seconds=17, task_seconds=2.5, ready_seconds=0)
    options = ("--out", out, "--protocol", protocol, "--max-gap", 2)
    with Running("calibrate", "--source", "simulator", *options) as command:
        page = visit(command.url)
        page.get_by_role("button", name="Start", exact=True).click()
        expect(page.locator("#cue-word")).to_have_text(re.compile("Left|Right"))
        expect(page.locator("#cue-word")).to_have_text("Rest")
        expect(page.locator("#result-text")).to_contain_text("of 10 trials right")
        assert load_model(tmp_path / "me.bci").classes == ("left", "right", "rest")

        page.get_by_role("button", name="Practise with this model").click()
        expect(page.locator("#state")).to_have_text("Running")
        page.get_by_role("button", name="Record for training").click()
        page.locator("#cursor-start").click()
        expect(page.locator("#cursor-scores")).to_contain_text(re.compile(r"Hits2 .* bit/min"))
        page.keyboard.press(" ")
        practice = command.said(r"Recorded the practice in (.+)\.\n")[1]
        assert end(command, signal.SIGTERM) == 0
        expect(page.get_by_role("alert")).to_contain_text("has ended")

    recordings = read_all([out, practice], Reading())
    trials = [trial for trial in recordings[1].trials if trial.label]
    assert len(trials) >= 2 and all(1.5 < trial.seconds < 11 for trial in trials)
    scores = train(recordings, load_recipe()).scores
    assert scores.trials == 10 + len(trials) and scores.accuracy > 0.8


def test_a_bad_electrode_and_a_closed_tab_hold_the_cues_and_names_stay_text(own, tmp_path, visit):
    markup, out = "<img src=x>", tmp_path / "me.xdf"
    protocol = write_protocol(tmp_path, tasks=[markup, markup + "2"], task_seconds=30)
    options = ("--out", out, "--protocol", protocol, "--max-gap", 2)
    own(Amplifier(Stream(markup, channels=("C3", markup, "C4")), fault="railed", channel=1))
    with Running("calibrate", "--source", f"lsl:{markup}", *options) as command:
        page = visit(command.url)
        expect(page.locator("#advice")).to_contain_text(f"{markup}No contact")
        expect(page.locator("#source")).to_contain_text(markup)
        page.get_by_role("button", name="Start anyway").click()
        expect(page.locator("#cue-word")).to_contain_text(markup)
        assert page.locator("img").count() == 1  # the logo

        page.close()
        command.said("The cues are not on show")
        page = visit(command.url)
        expect(page.locator("#cue-count")).to_contain_text(re.compile(r"0 of 10 .* \d repeated"))
        page.keyboard.press(" ")
        expect(page.locator("#cue-word")).to_have_text("Paused")
        page.keyboard.press(" ")  # and this does not undo it
        page.locator("#cue-pause").press("Enter")
        expect(page.get_by_role("dialog")).to_be_visible()
        page.keyboard.press("Enter")
        expect(page.locator("#cue-word")).to_have_text("Paused")
        resume(page)
        expect(page.locator("#cue-word")).to_contain_text(markup)
        page.keyboard.press(" ")
        page.get_by_role("button", name="Finish now and train").click()
        expect(page.locator("#result-text")).to_contain_text(f"The recording is kept in {out}")
        page.get_by_role("button", name="Finish", exact=True).click()
        assert end(command) == 2

    trials = read_all([out], Reading())[0].trials
    assert len(trials) >= 2 and not any(trial.label for trial in trials)
