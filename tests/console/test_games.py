"""The games as a new user meets them: late, in a low window, in two tabs, and with faults."""

import json
import logging
import os
import secrets
import subprocess
from contextlib import ExitStack
from subprocess import DEVNULL, PIPE

import pytest
from playwright.sync_api import expect

from tests.support.browser import FLAGS, find_browser
from tests.support.harness import resume, xvfb
from tests.support.running import wait_for
from tests.support.stage import Headset, demo

pytestmark = pytest.mark.slow

# Notes the chair's seconds as the tab is hidden, and when they next change.
WATCH_THE_CLOCK = """async () => {
  const chair = await import("./chair.js");
  window.readings = [];
  document.addEventListener("visibilitychange", async () => {
    if (document.hidden) return readings.push(chair.game.seconds);
    while (chair.game.seconds === readings[0]) await new Promise(requestAnimationFrame);
    readings.push(chair.game.seconds);
  });
}"""
# The pixels between the cursor's edge and the upper target.
TRAVEL = """(canvas) => {
  const [x, middle] = [canvas.width / 2 + 25, canvas.height >> 1].map(Math.round);
  const { data } = canvas.getContext("2d").getImageData(x, 0, 1, middle);
  const reds = data.filter((_, index) => index % 4 === 0).reverse();
  return reds.findIndex((red, up) => up > 9 && red !== reds[9]) - 15;
}"""
# Notes the words that are painted, and presses Stop as soon as one is "Hit".
STOP_AT_A_HIT = """(canvas) => {
  window.words = [];
  canvas.getContext("2d").fillText = (text) => {
    if (text === "Hit" && !window.hit) document.getElementById("stop").click();
    window.hit ||= text === "Hit";
    words.push(text);
  };
}"""


@pytest.fixture
def devtools(tmp_path):
    """Calls on a browser with a window. Playwright would make every tab pass for visible."""
    with ExitStack() as stack:

        def start(*command, **options):
            process = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, **options)
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        # Left to choose, Xvfb takes over a display that is in use in another network namespace.
        name = f":{1000 + secrets.randbelow(50_000)}"
        assert start("Xvfb", name, "-displayfd", "1", "-nolisten", "tcp").stdout.readline()
        flags = (*FLAGS, "--no-sandbox", "--no-first-run", "--disable-gpu", "--ozone-platform=x11")
        flags += ("--disable-dev-shm-usage", "--password-store=basic", "--remote-debugging-pipe")
        piped = ("sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null', "sh", find_browser(), *flags)
        env = os.environ | {"DISPLAY": name}
        browser = start(*piped, f"--user-data-dir={tmp_path}", "about:blank", env=env)

        def call(method, session=None, **params):
            request = {"id": 1, "method": method, "params": params}
            request |= {"sessionId": session} if session else {}
            browser.stdin.write(json.dumps(request).encode() + b"\0")
            browser.stdin.flush()
            while True:
                text = b""
                while (byte := browser.stdout.read(1)) not in (b"\0", b""):
                    text += byte
                if "id" in (answer := json.loads(text)):  # the rest are events
                    return answer.get("result", {})

        yield call


@xvfb
@pytest.mark.usefixtures("browser")  # which says what to do if there is none
def test_the_chairs_clock_stands_in_a_hidden_tab(devtools):
    with demo() as console:
        tab = devtools("Target.createTarget", url=console.url)
        session = devtools("Target.attachToTarget", flatten=True, **tab)["sessionId"]

        def value(code):
            answer = devtools("Runtime.evaluate", session, expression=code, awaitPromise=True)
            return answer.get("result", {}).get("value")

        wait_for(lambda: value("document.getElementById('state')?.textContent") == "Running")
        devtools("Input.dispatchKeyEvent", session, type="keyDown", key="ArrowUp")
        wait_for(lambda: value("import('./chair.js').then((chair) => chair.game.seconds)"))
        value(f"({WATCH_THE_CLOCK})()")
        devtools("Target.createTarget", url="about:blank")
        wait_for(lambda: value("readings.length"))
        console.wait(2)
        devtools("Target.activateTarget", **tab)
        wait_for(lambda: value("readings.length > 1"))
        assert value("readings[1] - readings[0]") < 1


def test_a_late_page_held_keys_and_low_windows(visit):
    with demo() as console:
        console.until(lambda: console.world.message and console.world.message.command != "stop")
        page = visit(console.url)  # while the participant's script moves it
        expect(page.locator("#state")).to_have_text("Running")
        expect(page.locator("#command")).to_have_text("Stop")
        expect(page.locator("#chair-scores")).to_contain_text("Time0 sBumps0Useful commands0 of 0")

        imagined = page.locator("#keypad [aria-pressed=true]")
        page.keyboard.down("ArrowUp")
        page.keyboard.down("ArrowLeft")
        expect(imagined).to_have_text("left")
        page.keyboard.up("ArrowLeft")
        expect(imagined).to_have_text("feet")
        imagined.hover()
        page.mouse.move(0, 0)  # nor does a passing mouse let go of it
        page.keyboard.down("ArrowRight")
        expect(imagined).to_have_text("right")
        page.keyboard.up("ArrowRight")
        expect(imagined).to_have_text("feet")
        page.keyboard.up("ArrowUp")
        expect(imagined).to_have_count(0)

        page.get_by_role("button", name="Cursor").click()
        canvas = page.locator("#cursor canvas")
        for width, height, travel in [(1366, 625, 120), (1280, 560, 90)]:
            page.set_viewport_size({"width": width, "height": height})
            page.locator("#stop").click()
            expect(page.locator("#reason")).to_contain_text("Emergency stop")
            for part in ("#reason", "#cautions", "#keypad", "#stop", "#cursor-scores"):
                expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
            wait_for(lambda travel=travel: canvas.evaluate(TRAVEL) >= travel)
            resume(page)
            expect(page.locator("#cautions li")).to_have_count(3)
            expect(page.locator("#cautions")).to_be_in_viewport(ratio=0.99)


def test_a_round_outlasts_a_second_tab_a_lost_signal_and_a_stop(
    settled, visit, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "bci_online")
    headset = Headset()
    with demo(headset.world(), source="lsl:amplifier") as console:
        page, other = settled(console), visit(console.url)
        for tab in (page, other):
            expect(tab.locator("#state")).to_have_text("Running")
            tab.get_by_role("button", name="Cursor").click()
        told = page.locator("#cursor-help")
        page.locator("#cursor-record").click()
        page.locator("#cursor-start").click()
        expect(other.locator("#cursor-help")).to_contain_text("Another tab is playing")
        expect(other.locator("#cursor-start")).to_be_disabled()
        # As if it had been pressed at the same moment.
        other.evaluate("async () => (await import('./link.js')).send('round', { running: true })")
        other.close()

        console.play_to(told, "Imagine")
        console.world.acquisition.silent = True
        console.play_to(told, "The round waits for the signal.")
        trials = page.locator("#cursor-scores dd").first.inner_text()
        console.world.acquisition.silent = False
        console.play_to(told, "Imagine")
        expect(page.locator("#cursor-scores dd").first).to_have_text(trials)

        def follow():
            headset.imagining = told.text_content().partition("Imagine: ")[2] or "rest"
            return page.evaluate("window.hit")

        page.locator("#cursor canvas").evaluate(STOP_AT_A_HIT)
        console.play(follow)
        expect(page.locator("#state")).to_have_text("Paused")
        page.evaluate("words = []")
        words = console.play(lambda: page.evaluate("words"))
        assert "Left" in words and "Hit" not in words
        expect(page.locator("#cursor-file")).to_contain_text("● Recording")
        assert "Recorded the practice" not in caplog.text

        other = visit(console.url)
        expect(other.locator("#state")).to_have_text("Paused")
        resume(other)
        other.get_by_role("button", name="Cursor").click()
        page.close()
        wait_for(lambda: "Recorded the practice" in caplog.text)
        expect(other.locator("#cursor-start")).to_be_enabled()


def test_the_help_under_scan_names_what_is_offered(visit):
    with demo(scheme="scan", offer="backward,left") as console:
        page = visit(console.url)
        expect(page.locator("#chair-help")).to_contain_text("while backward or left is lit.")
        page.get_by_role("button", name="Cursor").click()
        expect(page.locator("#cursor-help")).to_contain_text("while backward or left is lit.")
