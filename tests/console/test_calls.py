"""Calls, in a real browser."""

from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from bci_online.settings.local import LocalSettings
from tests.session.test_use_log import pick
from tests.support.carer import audit, more, press, reach
from tests.support.household import SECRET, Phone
from tests.support.people import with_model
from tests.support.running import wait_for
from tests.support.stage import HomePage, demo

pytestmark = pytest.mark.slow


def test_a_carer_sets_a_call_up_and_answers_it(own, visit, tmp_path):
    person, phone = with_model(tmp_path, menu="phrases", console=True), own(Phone())
    with HomePage(tmp_path) as home:
        more(page := visit(home.url))
        press(page, "Where calls go: Ada")
        for address in (SECRET, phone.address):
            reach(page.get_by_label("Also send it to")).type(f"{address}\n")
            told = "A call goes to JSON at 127.0.0.1" if "//" in address else "cannot be used"
            expect(page.locator("#home")).to_contain_text(told)
        press(page, "Test")
        phone.told("Ada: This is a test.")
        audit(page)
        assert SECRET not in page.content() and LocalSettings(person).notify == [phone.address]

        press(page, "Home", "Use: Ada")
        expect(page.locator("#board-whose")).to_have_text("Ada")
        page.keyboard.press(" ")
        home.stage._submit(pick, home.stage.world, "call").result()  # so it was not stopped
        phone.told("Ada: Please come.")
        expect(page.locator("#banner-call")).to_contain_text("Your call is ringing.")
        audit(page)
        press(page, "I am coming")
        expect(page.locator("#banner-coming")).to_have_text("Someone is coming.")
        phone.told("Ada: The call was answered.")
        page.get_by_label("Resting until").fill(f"{datetime.now() + timedelta(hours=2):%H:%M}")
        home.stage.play_to(page.locator("#board-rest"), "(2 h)")
        page.set_viewport_size({"width": 1024, "height": 690})
        expect(page.locator("#board-rest")).to_be_in_viewport(ratio=1)

        home.stage._submit(pick, home.stage.world, "call").result()
        wait_for(lambda: "Please come" in phone.calls[-1])
        press(other := visit(home.url), "Other views", "People", "Edit the board: Ada")
        expect(other.get_by_label("The heading")).to_have_value("What would you like to say?")
        press(page, "Home", "Yes, go home")  # which ends the use, and leaves the editor open
        wait_for(lambda: "answered" in phone.calls[-1] and home.stage.world.is_over)
        expect(other.locator("#editor-options")).to_be_visible()


def test_a_click_that_comes_with_a_pick_stops_nothing(visit):
    with demo(scheme="choose", offer="click,other", step=20) as console:
        page, world = visit(console.url), console.world
        expect(page.locator("#offers li").first).to_be_visible()
        world.service.call_soon(world.service.processor.see, world.clock.time, True)  # an overlay
        console._submit(pick, world, "click").result()
        expect(page.locator("#board-pick")).to_have_text("click")
        page.locator("#stop").click()
        page.get_by_role("button", name="Other views").click()
        console.play(lambda: world.message.command == "stop", pace=2)
        assert world.message.state == "ok"
        expect(page.locator("body")).to_have_attribute("data-shows", "board")
        console.play(lambda: page.locator("#stop").click() or world.message.paused_by)
