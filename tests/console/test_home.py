"""The home page, in a real browser, with no terminal after the first command."""

import json
import os
import re
import shlex
import shutil
import signal
import sys
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from bci_online.acquisition.simulator import Simulator
from bci_online.coaching.requests import Tab
from bci_online.decoding.model_file import load_model
from bci_online.home.import_model import import_file
from bci_online.home.people import add_person, new_screening
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile
from bci_online.storage import home_file
from tests.decoding.test_model_file import FIXTURES
from tests.support.carer import (
    add,
    audit,
    bring,
    choose_headset,
    choose_use,
    more,
    press,
    reach,
    start_cues,
    started,
)
from tests.support.far_ends import Desktop, Motors, Robot
from tests.support.harness import end, posix, write_protocol, xvfb
from tests.support.machines import dds
from tests.support.people import with_model
from tests.support.recorded import write_simulated
from tests.support.running import Running, wait_for
from tests.support.senders import Stream, outlet
from tests.support.stage import Headset, HomePage, cyton, demo

NAME = "<i>Zoë</i> & ../Co"
ANSWER = """(labels) => {
  const tile = [...document.querySelectorAll("#offers li")].find((each) =>
    labels.includes(each.querySelector(".label").textContent));
  const colour = tile?.dataset.colour;
  const picked = document.getElementById("board-picked").textContent;
  return [colour && colour !== "rest" ? Number(colour) : -1, picked];
}"""


def pick(stage, page, board, classes, label):
    """The simulated person answers for an option, by the colour that it has."""

    def picked():
        answer, last = page.evaluate(ANSWER, [label, "Wake up"])
        board.imagining = classes[answer]
        return last == label

    stage.play(picked, pace=3)
    board.imagining = "rest"


def leave_the_board(page):
    expect(page.locator("#board")).to_be_visible()  # the page before it has a Home button too
    press(page, "Home", "Yes, go home")
    expect(page.locator("#people")).to_be_visible()


def receivers():
    found = (each.info for each in psutil.process_iter(["ppid", "cmdline"]))
    lines = (each["cmdline"] or () for each in found if each["ppid"] == os.getpid())
    return [line[line.index("drive") + 1] for line in lines if "drive" in line]


def session_of(command):
    children = psutil.Process(command.process.pid).children
    return wait_for(lambda: [c for c in children() if "spawn_main" in " ".join(c.cmdline())])[0]


@posix
@xvfb
def test_from_an_empty_folder_to_typing(tmp_path, visit, own, monkeypatch):
    (board := cyton(imagining=None)).plugged = False
    cues = {"trials_per_task": 7, "task_seconds": 4, "pause_seconds": [2.5, 2.5]}
    protocol = write_protocol(tmp_path, tasks=["right", "feet"], screening=True, **cues)
    monkeypatch.setenv("DISPLAY", own(Desktop()).env["DISPLAY"])
    (folder := tmp_path / "people").mkdir()
    with HomePage(folder, board.world, protocol=protocol) as home:
        page = visit(home.url)
        expect(page.locator("#home-title")).to_have_text("Welcome")
        audit(page)
        add(page, NAME)
        expect(page.locator("#home-title")).to_have_text(f"Which headset does {NAME} wear?")
        audit(page)
        choose_headset(page, "Cyton", tmp_path / "dongle")
        expect(banner := page.locator("#waiting")).to_contain_text("is not plugged in")
        audit(page)
        board.plugged = True
        expect(page.locator("#place-question")).to_contain_text("input 1")
        expect(banner).to_be_empty()
        assert "plugged" not in page.inner_text("body")
        audit(page)
        press(page, "Fz", "C3", "Cz", "C4", "Pz", "O1", "Oz", "O2", "Done")
        home.stage.play_to(page.locator("#setup-state"), "The signal is good enough.")
        audit(page)
        start_cues(page, home.stage)
        for _ in range(3):
            task = home.stage.until_step("task").label
            home.stage.play_to(page.locator("#cue-word"), task.capitalize())
            home.stage.until_step("relax")
        home.stage.until_verdict()
        expect(page.get_by_role("button", name="Next")).to_be_visible()
        assert page.locator("#result-sign .good").count(), page.inner_text("#result")
        assert "one of eight" in page.inner_text("#result")
        audit(page)
        press(page, "Next")
        expect(page.locator("#uses")).to_be_visible()
        audit(page)
        choose_use(page, "Type")
        expect(page.locator("#board-title")).to_have_text("Which letter?")
        home.stage.wait(10)
        [model] = folder.glob("i-Zoë-i-Co/model.bci")
        pick(home.stage, page, board, classes := load_model(model).classes, "e")
        audit(page)
        board.plugged = False
        expect(banner).to_contain_text("It goes on by itself.")
        board.plugged = True
        expect(banner).to_be_empty()
        pick(home.stage, page, board, classes, "t")
        assert receivers() == ["keys"]
        wait_for(lambda: LocalSettings(Profile(model)).outlets.get("drive"))
    page.close()

    model.parent.rename(folder / "moved")
    with HomePage(folder, board.world) as home:
        page = visit(home.url)
        expect(page.locator("#people")).to_contain_text(f"{NAME}Ready: Type.")
        more(page)
        audit(page)
        press(page, f"Use: {NAME}")
        expect(page.locator("#board-title")).to_have_text("Which letter?")
        home.stage.wait(10)
        pick(home.stage, page, board, classes, "e")
        assert receivers() == ["keys"]


@posix
def test_a_cyton_is_waited_for_and_a_tab_that_is_left_open_outlives_a_kill(tmp_path, visit):
    from cyton_emulator import Cyton

    (board := Cyton(tmp_path / "dongle")).unplug()
    with started(folder := tmp_path / "people") as command:
        page = visit(url := command.url, few_frames=True)
        add(page, "Ada")
        choose_headset(page, "Cyton", board.link)
        expect(banner := page.locator("#waiting")).to_contain_text("is not plugged in")
        board.plug()
        expect(page.locator("#place-question")).to_contain_text("input 1 of 8")
        expect(banner).to_be_empty()
        board.unplug()
        expect(banner).to_contain_text("It goes on by itself.")
        board.plug()
        expect(banner).to_be_empty()
        end(command, signal.SIGKILL)
        expect(page.locator("#link")).to_contain_text("Start it again")
    board.unplug()
    with started(folder) as command:
        assert command.url != url  # yet the tab that was left open finds it
        press(page, "Quit", "Yes, quit")
        assert end(command) == 0


@posix
def test_a_recording_outlives_a_kill_and_each_command_that_is_shown_runs(tmp_path, visit):
    person = add_person(tmp_path, "Ada Lovelace")
    LocalSettings(person).change({"source": "simulator"})
    write_simulated(new_screening(person), Simulator(tasks=("left", "right")), 20)
    with started(tmp_path) as command:
        page = visit(command.url, few_frames=True)
        press(page, "Finish the set-up: Ada Lovelace")
        expect(page.locator("#result-title")).to_have_text("Training…")
        end(command, signal.SIGKILL)
    person.model.unlink(missing_ok=True)  # on a quick machine the kill may have come late
    page.close()
    with HomePage(tmp_path) as home:
        press(page := visit(home.url), "Finish the set-up: Ada Lovelace", "Next")
        choose_use(page, "Speak phrases")
        leave_the_board(page)
        expect(page.locator("#people")).to_contain_text("Ready: Speak phrases.")
        more(page)
        lines = page.locator("#people dd").all_inner_texts()
        press(page, "Practise: Ada Lovelace")
        expect(page.locator("#setup-go")).to_be_visible()
        home.stage.until_steady()
        expect(page.locator("#setup-go")).to_be_enabled()
        press(page, "Home")
        expect(page.locator("#people")).to_be_visible()
    page.close()
    for line, sign in zip(lines, ["phrases.toml --console", "Reading", "Reading"], strict=True):
        with Running(*shlex.split(line)[1:]) as command:
            command.said(sign)
            command.said("The console is at")


def test_a_model_of_an_earlier_release_is_brought_in_and_no_other_file(tmp_path, visit):
    (junk := tmp_path / "me.bci").write_text("no model")
    person = with_model(tmp_path, map="left=forward")
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        more(page)
        before = sorted(person.folder.iterdir())
        for file, cause in [(junk, "damaged"), (FIXTURES / "menu-v1.toml", "no recording")]:
            bring(page, file)
            expect(page.get_by_role("alert")).to_contain_text(cause)
        assert sorted(person.folder.iterdir()) == before
        bring(page, FIXTURES / "model-v1.bci", FIXTURES / "recording-v1.xdf")
        expect(page.locator("#home-news")).to_contain_text("Ada now has that model")
        assert load_model(person.model).version == 1 and "map" not in person.options
        assert (person.folder / "model.previous.bci").exists()

        content = (FIXTURES / "recording-v1.xdf").read_bytes()

        def post(query, **headers):
            address = f"{home.url.partition('?')[0]}files?{query}"
            try:
                return urllib.request.urlopen(
                    urllib.request.Request(address, content, headers)
                ).status
            except urllib.error.HTTPError as error:
                return error.code

        token = home.url.partition("?")[2]
        assert post("person=Ada&name=a.xdf") == 403
        assert post(f"{token}&person=Ada&name=a.xdf", Origin="http://localhost:1") == 403
        assert post(f"{token}&person=..&name=a.xdf") == 400
        assert post(f"{token}&person=Ada&name=../../recording-v1.xdf") == 200
    recordings = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.xdf")}
    assert recordings == {"Ada/recording-v1.xdf", "Ada/recording-v1-2.xdf"}


@posix
def test_a_chair_starts_paused_and_a_strangers_folder_chooses_nothing(tmp_path, visit, own):
    motors, stream = own(Motors()), outlet(Stream())  # for the search to find
    person = with_model(tmp_path, source := f"lsl:{stream.get_info().name()}")
    file = person.folder / "person.json"
    theirs = {"id": "theirs", "outlets": {"console": True, "drive": f"serial {motors.port}"}}
    file.write_text(json.dumps(json.loads(file.read_text()) | theirs))
    with HomePage(tmp_path, Headset().world) as home:
        page = visit(home.url)
        expect(page.locator("#people")).to_contain_text("Needs a headset on this computer.")
        press(page, "Set up: Ada")
        for choice in ("lsl", source):
            page.get_by_role("combobox", name="Headset").select_option(choice)
        press(page, "Next", "Choose what to control: Ada")
        choose_use(page, "A wheelchair", file)
        expect(page.get_by_role("alert")).to_contain_text("is no serial port")
        page.get_by_role("textbox", name="Port or address").fill(motors.port)
        press(page, "Start")
        for again in (True, False):
            expect(page.locator("#board")).to_be_visible()
            expect(page.locator("#board-notice")).to_have_text("Press Resume to begin.")
            assert receivers() == ["serial"]
            wait_for(lambda: LocalSettings(person).outlets.get("drive"))
            leave_the_board(page)
            expect(page.locator("#people")).to_contain_text("Ready: A wheelchair.")
            if again:
                page.get_by_role("button", name="Use: Ada").dblclick()


@dds
def test_the_page_asks_where_the_robot_is(tmp_path, visit, own):
    person, robot = with_model(tmp_path), own(Robot("/base/go", "TwistStamped", domain=7))
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        press(page, "Choose what to control: Ada")
        page.get_by_role("radio", name="A ROS 2 robot").check()
        expect(page.get_by_label("Where is the robot")).to_have_value("")  # on this computer
        page.get_by_label("Where is the robot").select_option("yes")
        page.get_by_label("Its domain").fill("7")
        page.get_by_label("Its topic").fill("/base/go")
        page.get_by_label("Its kind of message").select_option("TwistStamped")
        audit(page)
        press(page, "Start")
        robot.reach((0, 0))
        wanted = "ros2 --domain=7 --topic=/base/go --subnet --stamped"
        wait_for(lambda: LocalSettings(person).outlets.get("drive") == wanted)


@posix
def test_the_next_person_gets_no_chair_and_a_deleted_menu_comes_back(tmp_path, visit, own):
    with_model(tmp_path)
    bob = with_model(tmp_path, name="Bob")
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        press(page, "Choose what to control: Ada")
        choose_use(page, "A wheelchair", own(Motors()).port)
        leave_the_board(page)
        press(page, "Choose what to control: Bob")
        expect(page.get_by_role("radio", name="Talk")).to_be_checked()
        expect(page.locator("#purpose [name=where]")).to_have_value("")
        press(page, "Start")
        leave_the_board(page)
        (bob.folder / "talk.toml").unlink()
        press(page, "Use: Bob")
        expect(page.locator("#offers li").first).to_be_visible()
        assert (bob.folder / "talk.toml").exists()


def test_a_second_set_up_that_was_cut_off_can_be_finished(tmp_path, visit):
    person = with_model(tmp_path, scheme="step", console=True)
    write_simulated(new_screening(person), Simulator(tasks=("feet",)), 20)
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        more(page)
        press(page, "Learn from the last recording: Ada", "Yes, set up")
        expect(verdict := page.locator("#result-text")).to_contain_text("Better than chance")
        expect(verdict).not_to_contain_text("bci-online")
        press(page, "Next")
        expect(people := page.locator("#people")).to_be_visible()
        expect(people).not_to_contain_text("last recording")
    assert load_model(person.model).tasks == ("feet",)
    assert person.options["scheme"] == "scan"  # one task cannot steer in steps


def test_a_step_that_fails_and_a_missing_part_are_said_and_the_page_stays(tmp_path, visit):
    person = with_model(tmp_path)
    (person.folder / "mine.toml").write_text('version = 1\n[[option]]\nlable = "Tea"\n')
    (tmp_path / "later").mkdir()
    (tmp_path / "later" / "person.json").write_text('{"version": 2}')
    code = "import sys, bci_online.cli; sys.modules['pynput'] = None; bci_online.cli.main()"
    bare = type("Bare", (Running,), {"program": (sys.executable, "-c", code)})
    with bare("start", tmp_path, "--zmq", "tcp://127.0.0.1:*") as command:
        page = visit(command.url, few_frames=True)
        expect(page.locator("#people li").last).to_contain_text("upgrade bci-online")
        add(page, " ada ")
        expect(page.get_by_role("alert")).to_contain_text("ada is here already.")
        press(page, "Choose what to control: Ada")
        choose_use(page, "Point and click")
        expect(page.get_by_role("alert")).to_contain_text("-m pip install pynput")
        choose_use(page, "mine")
        expect(page.get_by_role("alert")).to_contain_text("lable")
        expect(page.get_by_role("alert")).to_contain_text("line 3")
        expect(page.locator("#people")).to_be_visible()
        assert end(command, signal.SIGTERM) == 0


def test_a_tab_of_another_console_is_told_how_to_find_the_next(settled):
    with demo() as first:
        page = settled(first)
        for view in ("Control", "Signal", "Cursor", "Wheelchair", "History"):
            press(page, view)
            audit(page)
    expect(page.locator("#link")).to_contain_text("has ended")
    with demo(port=first.port):
        expect(page.locator("#link")).to_contain_text("Open the one that it printed")


def test_the_sounds_outlast_a_reload_and_do_not_reach_the_next_person(tmp_path, visit):
    for name in ("Ada", "Bob"):
        with_model(tmp_path, name=name, console=True, scheme="choose")

    def keeps(name):
        expect(switch := page.locator(f"#{name}")).to_have_attribute("aria-pressed", "false")
        reach(switch).press("Enter")
        wait_for(lambda: name in home.stage.session.frame(Tab()).sounds)
        page.reload()
        expect(switch).to_have_attribute("aria-pressed", "true")

    def lacks(name):
        expect(switch := page.locator(f"#{name}")).to_be_visible()
        expect(switch).to_have_attribute("aria-pressed", "false")

    def practise(name):
        page.locator("#people li", has=page.get_by_label(f"Use: {name}")).locator("summary").press(
            "Enter"
        )
        press(page, f"Practise: {name}")
        expect(page.locator("#setup-go")).to_be_visible()
        start_cues(page, home.stage)

    with HomePage(tmp_path) as home:
        press(page := visit(home.url), "Use: Ada")
        keeps("offer-sound")
        leave_the_board(page)
        press(page, "Use: Bob")
        lacks("offer-sound")
        leave_the_board(page)

        practise("Ada")
        keeps("cue-sound")
        press(page, "Pause", "Home", "Yes, go home")
        practise("Bob")
        lacks("cue-sound")
    assert {*Profile(tmp_path / "Ada" / "model.bci").stored.sounds} == {"cue-sound", "offer-sound"}


@posix
def test_the_headset_form_is_empty_for_the_next_person(tmp_path, visit):
    with HomePage(tmp_path, cyton().world) as home:
        add(page := visit(home.url), "Ada")
        choose_headset(page, "Cyton", tmp_path / "dongle")
        expect(page.locator("#place-question")).to_be_visible()
        press(page, "Home")
        add(page, "Bob")
        expect(page.locator("#home-title")).to_have_text("Which headset does Bob wear?")
        expect(page.get_by_role("combobox", name="Headset")).to_have_value("")
        expect(page.locator("#headset [name=where]")).to_have_value("")


def test_the_page_goes_back_to_an_earlier_model_also_from_one_that_is_cut_short(tmp_path, visit):
    person = with_model(tmp_path, console=True)
    first = load_model(person.model).classes
    import_file(person, shutil.copy(FIXTURES / "model-v1.bci", person.folder / "brought.bci"))
    second = load_model(person.model).classes
    assert second != first
    with HomePage(tmp_path) as home:
        more(page := visit(home.url))
        press(page, "Go back to this model: Ada")
        expect(page.locator("#home-news")).to_contain_text("Ada now has that model")
        assert load_model(person.model).classes == first

        person.model.write_bytes(person.model.read_bytes()[:1000])
        expect(people := page.locator("#people")).to_contain_text("The model cannot be read.")
        earlier = page.get_by_role("combobox", name="Earlier models: Ada")
        expect(earlier.locator("option")).to_contain_text([", ".join(second), ", ".join(first)])
        audit(page)
        earlier.select_option(index=1)
        press(page, "Go back to this model: Ada")
        expect(people).to_contain_text("Ready: ")
        assert load_model(person.model).classes == first


def test_the_home_page_works_during_use(tmp_path, visit):
    with_model(tmp_path, console=True)
    with HomePage(tmp_path) as home:
        page = visit(home.url)
        press(page, "Use: Ada")
        expect(page.locator("#state")).to_have_text("Running")
        press(page, "People")
        expect(page.locator("#people")).to_contain_text("AdaIn use now.")
        add(page, "Bob B")
        choose_headset(page, "A simulated")
        press(page, "Set up: Bob B")
        expect(page.locator("#home-error")).to_contain_text("Ada is using the headset now.")
        expect(page.locator("#state")).to_have_text("Running")
        audit(page)


@posix
def test_the_home_page_outlives_a_frozen_or_killed_session(tmp_path, visit):
    with_model(tmp_path, console=True)
    with started(tmp_path) as command:
        press(page := visit(command.url, few_frames=True), "Use: Ada")
        expect(page.locator("#state")).to_have_text("Running")
        wait_for(home_file("consoles", tmp_path, ".use").exists)  # so it is known to have worked
        session_of(command).suspend()
        expect(page.locator("#link")).to_contain_text("The session does not answer.")
        family = session_of(command).children(recursive=True)
        session_of(command).kill()
        command.said("That ended unexpectedly.")
        wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in family))
        command.said(r"(?s)unexpectedly.*Publishing on")  # by itself
        expect(page.locator("#state")).to_have_text("Running")
        address = re.findall(r"Publishing on (\S+)\.\n", command.errors)[-1]
        assert end(Running("stop", address)) == 0
        expect(page.locator("#state")).to_have_text("Paused")
        assert end(command, signal.SIGTERM) == 0


@posix
def test_no_lasting_secret_reaches_a_command_line_or_whoever_takes_the_port(tmp_path, visit):
    class Stranger(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(self.path)
            self.send_response(200 if self.path == "/challenge" else 403)
            self.end_headers()

        do_HEAD = do_GET

    heard = []
    with started(tmp_path) as command:
        page = visit(url := command.url, few_frames=True)
        opening = Path(os.environ["BCI_ONLINE_HOME"], "bci-online.html")
        assert url in wait_for(lambda: opening.exists() and opening.read_text())
        assert opening.stat().st_mode & 0o777 == 0o600
        expect(page.locator("#home-title")).to_have_text("Welcome")
    with HTTPServer(("127.0.0.1", urlsplit(url).port), Stranger) as stranger:
        while len({path for path in heard if path.startswith("/?token")}) < 2:
            stranger.handle_request()
    with started(tmp_path) as command:
        expect(page.locator("#link")).to_be_hidden()
        for token in {path.partition("?")[2] for path in heard}:
            assert page.request.get(f"{url.partition('?')[0]}?{token}").status == 403
        page.reload()
        expect(page.locator("#home-title")).to_have_text("Welcome")
