"""The pages of `demo`, in a real browser."""

import math
import signal
import sys

import pytest
from playwright.sync_api import expect

from bci_online.client import Order
from bci_online.motion import Limits
from bci_online.service.machines import Report
from tests.support.harness import resume
from tests.support.running import Running
from tests.support.stage import demo

pytestmark = pytest.mark.slow


@pytest.fixture
def console():
    with demo() as console:
        yield console


@pytest.fixture
def page(console, settled):
    return settled(console)


def test_arrow_keys_drive_the_chair_and_the_space_bar_stops_it_until_resumed(console, page):
    expect(page.locator("#chair-help")).to_contain_text("Hold the arrow keys to move.")
    page.keyboard.down("ArrowUp")
    console.play_to(page.locator("#command"), "Forward")
    expect(page.locator(".track.reached")).to_have_attribute("aria-label", "Feet")
    console.play_to(page.locator("#chair-scores"), "Checkpoints1 of 5")
    console.play(lambda: console.world.message.command == "forward")

    console.world.service.hear(Report("chair", None, Limits()))  # a machine is attached
    expect(page.locator("#stop-key")).to_be_visible()
    page.keyboard.press(" ")
    expect(page.locator("#reason")).to_contain_text("Emergency stop")
    assert console.world.message.command == "stop"

    cautions = ["Not live EEG", "Gives some commands at rest"]  # and no "Resumes by itself"
    expect(page.locator("#cautions li")).to_have_text(cautions)

    def stays_stopped():
        seq = console.world.message.seq
        console.play(lambda: console.world.message.seq > seq + 45)
        assert console.world.message.state == "paused"

    scores = page.locator("#chair-scores").inner_text()
    page.locator("#resume").dblclick()
    stays_stopped()
    page.keyboard.press(" ")
    page.locator("#resume").focus()
    for key in ("Enter", "Enter", "Enter", " ", "r", "Enter", "Escape"):
        page.keyboard.press(key)
    stays_stopped()
    assert page.locator("#chair-scores").inner_text() == scores  # its clock stood too
    page.locator("#resume").click()
    expect(page.locator("#confirm")).to_be_visible()
    console.world.service.order(Order.EMERGENCY_STOP)  # the same stop, given anew from elsewhere
    expect(page.locator("#confirm")).to_be_hidden()
    resume(page)
    console.play_to(page.locator("#command"), "Forward")
    expect(page.locator("#cautions")).to_contain_text("Resumes by itself")


def test_sensitivity_moves_the_threshold(page):
    page.get_by_role("button", name="Control").press("Enter")
    expect(page.locator("#timing")).to_contain_text(" ms")
    before = page.locator("#threshold").inner_text()
    page.get_by_role("slider", name="Sensitivity", exact=True).fill("1.5")
    expect(page.locator("#sensitivity-value")).to_have_text("+1.5")
    assert page.locator("#threshold").inner_text() < before
    page.locator("#sensitivity").fill("0")
    expect(page.locator("#threshold")).to_have_text(before)


def test_every_view_fits_with_the_stop_button_in_sight(page):
    fits = "main => main.scrollHeight <= main.clientHeight && main.scrollWidth <= main.clientWidth"
    for width, height in [(1280, 720), (1024, 768), (768, 1024)]:
        page.set_viewport_size({"width": width, "height": height})
        for view in ("signal", "control", "cursor", "chair", "history"):
            page.locator(f"[data-view={view}]").click()
            expect(page.locator(f"#{view} canvas").first).to_be_in_viewport()
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
            assert page.locator("main").evaluate(fits), (width, view)


def test_the_history_shows_its_table_as_worded_or_that_it_is_not_ready(page):
    draw = """async (history) => {
      (await import("./history.js")).draw({ history });
      const rows = [...document.querySelectorAll("#history tr")];
      const cells = rows.map((row) => [...row.cells].map((cell) => cell.textContent));
      return [document.getElementById("history-trend").textContent, cells];
    }"""
    header, older, newer = table = [["Round", "Hits"], ["<b>", "62%"], ["Practice", "-"]]
    history = {"rounds": [{"task_hits": {"left": 0.625}}] * 2, "trend": ["Up."], "table": table}
    rows = [["Number", *header], ["2", *newer], ["1", *older]]
    assert page.evaluate(draw, history) == ["Up.", rows]
    assert page.evaluate(draw, None) == ["The history is being worked out…", []]


def play(page, game, script):
    """Feed a game messages a tenth of a second apart: (seconds, command) for each stretch.

    A third item is a state other than `ok`, or None for no messages.
    """
    return page.evaluate(
        """async ([[name, choices], script]) => {
          const games = await import("./games.js");
          let rolled = [0, 0];
          const game = new games[name](choices);
          let seq = 0;
          script.forEach(([seconds, asked, state = "ok"], move_seq) => {
            for (let tick = 0; tick < Math.round(10 * seconds); tick++, seq++) {
              if (!state) continue;
              const command = asked === "target" ? game.target : asked;
              const velocity = games.DIRECTIONS[command] ?? [0, 0];
              rolled = [rolled[0] + 0.07 * velocity[1], rolled[1] + 2.865 * velocity[0]];
              const time = seq / 10;
              game.take({ seq, time, ttl: 0.25, state, command, move_seq, velocity, rolled });
            }
          });
          return { ...game, ...game.scores, arrived: game.arrived, bits: game.rate };
        }""",
        [game, script],
    )


def test_the_rules_of_the_games(page):
    cursor, chair = ("CursorGame", ["left", "right"]), ("ChairGame", ["left", "right", "forward"])
    perfect = play(page, cursor, [(100, "target")])
    assert (perfect["hits"], perfect["trials"], perfect["over"]) == (10, 10, True)
    assert perfect["rate"] == pytest.approx(60 / (perfect["seconds"] + 3.5))  # a bit for each
    one_sided = play(page, cursor, [(100, "left")])
    assert (one_sided["hits"], one_sided["rate"]) == (5, 0)
    assert play(page, cursor, [(200, "stop")])["hits"] == 0
    rate = "async () => (await import('./games.js')).transferRate(4, 8, 10, 60)"
    assert page.evaluate(rate) == pytest.approx(9.61, abs=0.01)  # Wolpaw's 0.961 bit at 80%

    turns = ("right", "right", "left", "left")
    route = [(6, "forward"), *[leg for t in turns for leg in [(3.1, t), (5.6, "forward")]]]
    driven = play(page, chair, route)
    assert (driven["arrived"], driven["bumps"], driven["useful"]) == (True, 0, 9)
    assert driven["bits"] == pytest.approx(9 * math.log2(3) * 60 / driven["seconds"])
    guided = play(page, ("ChairGame", ["right"]), [(20, "stop"), (80, "right")])
    assert guided["arrived"] and guided["seconds"] < 70 and not guided["bumps"]
    crashed = play(page, chair, [(30, "forward")])
    assert (crashed["bumps"], crashed["position"]) == (1, pytest.approx([2, 6.55]))
    assert math.isnan(play(page, chair, [(1, "forward")])["bits"])  # and not thousands


def test_no_clock_or_trial_runs_without_a_good_signal(page):
    cursor, chair = ("CursorGame", ["left", "right"]), ("ChairGame", ["left", "forward"])
    for state in ("paused", "no_signal", "warming_up", "bad_signal", None):
        driven = play(page, chair, [(2, "forward"), (60, "stop", state), (2, "forward")])
        assert driven["seconds"] == pytest.approx(3.8, abs=0.11), state
        cut = play(page, cursor, [(4, "target"), (60, "stop", state), (1, "stop")])
        assert (cut["trials"], cut["target"], cut["position"]) == (0, None, [0, 0]), state
    blinked = play(page, cursor, [(4.5, "target"), (2, "stop", "bad_signal"), (1, "target")])
    assert (blinked["hits"], blinked["seconds"]) == (1, pytest.approx(1.7))  # it goes on


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot suspend by a signal")
def test_a_frozen_or_lost_service_is_obvious_and_nothing_moves(visit):
    with Running("demo", "--no-browser", "--max-gap", 2, listen=False) as command:
        page = visit(command.url, few_frames=True)
        expect(page.locator("#state")).to_have_text("Running")
        page.evaluate("window.impatient = true")
        page.keyboard.down("ArrowLeft")
        expect(page.locator("#command")).to_have_text("Left")
        command.process.send_signal(signal.SIGSTOP)
        expect(page.get_by_role("alert")).to_contain_text("does not answer")
        expect(page.locator("#state")).to_have_text("State unknown")
        expect(page.locator("#command")).to_be_empty()
        assert page.screenshot() == page.screenshot()
        command.process.send_signal(signal.SIGCONT)
        expect(page.locator("#state")).to_have_text("Running")
        command.process.kill()
        expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
