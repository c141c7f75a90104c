"""`start --shortcut`, and what a double click on its launcher does."""

import asyncio
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener, url2pathname

import aiohttp
import pytest

from bci_online.errors import InputError
from bci_online.home.launcher import make_launcher
from tests.support.running import PATIENCE, Running, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="for Linux")
with_gio = pytest.mark.skipif(not shutil.which("gio"), reason="needs GLib's gio")

AWKWARD = 'Zoë\'s "EEG" 100%f $HOME `id` & a\\b; 脳'


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=PATIENCE) as page:
        return page.read().decode()


def led_to(page):
    """The console's address. A browser is given a private file that leads there."""
    assert page.startswith("file:") and "token" not in page
    return re.search('url=(.*)"', fetch(page))[1]


def visit(url, *steps):
    """As a page: send each request and wait for its condition. Then quit, and give the home."""

    async def talk():
        async with (
            asyncio.timeout(2 * PATIENCE),
            aiohttp.ClientSession() as session,
            session.ws_connect(url.replace("/?", "/socket?")) as page,
        ):
            for request, condition in [({"type": "next"}, lambda frame: True), *steps]:
                await page.send_json(request)
                while True:
                    await page.send_json({"type": "next"})
                    frame = await page.receive_json()
                    assert not (frame["home"] and frame["home"]["error"])
                    if frame["home"] and condition(frame):
                        break
            await page.send_json({"type": "quit"})
            async for _ in page:
                pass
            return frame["home"]

    return asyncio.run(talk())


@pytest.fixture
def home(tmp_path, monkeypatch):
    """With a desktop, and a browser that notes what it opens."""
    (home := tmp_path / "home").joinpath("Desktop").mkdir(parents=True)
    (home / "opened").touch()
    (browser := home / "browser").write_text('#!/bin/sh\necho "$1" >>"$HOME/opened"\n')
    browser.chmod(0o755)
    for name in [name for name in os.environ if name.startswith("XDG_") or name == "DISPLAY"]:
        monkeypatch.delenv(name)
    own = {"HOME": home, "BROWSER": browser, "WAYLAND_DISPLAY": home / "no-screen"}
    for name, value in (own | {"DBUS_SESSION_BUS_ADDRESS": "disabled:"}).items():
        monkeypatch.setenv(name, str(value))
    return home


@pytest.fixture
def click(home):
    """Runs a command as a desktop would, and gives what the browser then opens."""
    started = []

    def opened():
        return (home / "opened").read_text().splitlines()

    def run(*command):
        before, log = len(opened()), home / "log"
        with log.open("a") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            started.append(subprocess.Popen(command, cwd=home, start_new_session=True, **streams))
        return wait_for(lambda: opened()[before:], explain=log.read_text)[0]

    yield run
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@with_gio
@pytest.mark.slow
def test_a_click_starts_it_and_a_second_opens_the_same(home, click, cli, tmp_path):
    (tmp_path / "mine.toml").touch()
    made = cli("start", AWKWARD, "--shortcut", "--protocol", "mine.toml").stdout
    [launcher], [entry] = home.glob("Desktop/*"), home.glob(".local/share/applications/*")
    assert made == f"{launcher}\n" and os.access(launcher, os.X_OK)
    assert (text := launcher.read_text()) == entry.read_text()
    assert f"--protocol {tmp_path / 'mine.toml'}" in text
    assert Path(text.split("Icon=")[1].splitlines()[0]).is_file()
    url = led_to(click("gio", "launch", launcher))
    assert "<html" in fetch(url)
    assert led_to(click("gio", "launch", entry)) == url
    assert visit(url)["folder"] == str(tmp_path / AWKWARD)


@pytest.mark.skipif(not shutil.which("desktop-file-validate"), reason="needs desktop-file-utils")
def test_the_desktop_entry_is_valid(home):
    launcher = make_launcher(home / AWKWARD, ["--zmq", "tcp://127.0.0.1:*"])
    done = subprocess.run(["desktop-file-validate", launcher], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@with_gio
@pytest.mark.slow
def test_a_start_that_fails_opens_its_error(home, click):
    def shown(launcher):
        return Path(url2pathname(urlsplit(click("gio", "launch", launcher)).path)).read_text()

    (home / "disk").touch()
    assert "Plug in its disk" in shown(make_launcher(home / "disk" / "people", []))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert f"cannot use port {port}" in shown(make_launcher(home, ["--console-port", port]))


@pytest.mark.slow
def test_the_launcher_for_macos_is_a_script_that_starts_it(home, click, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        launcher = make_launcher(home / AWKWARD, [])
    assert (launcher.parent, launcher.suffix) == (home / "Desktop", ".command")
    assert visit(led_to(click(launcher)))["folder"] == str(home / AWKWARD)


def test_each_folder_has_one_launcher_and_other_files_stay(home):
    desktop = home / "Desktop"
    (foreign := desktop / "bci-online-people.desktop").write_text("precious")
    (desktop / "bci-online-people-2.desktop").symlink_to(home / "absent")
    first, second = (make_launcher(home / name / "people", []) for name in "ab")
    assert len({foreign, first, second}) == 3 and not (home / "absent").exists()
    renamed = first.rename(desktop / "Mornings.desktop")
    assert make_launcher(home / "a" / "people", ["--no-browser"]) == renamed
    assert make_launcher(home / "b" / "people", []) == second
    assert "--no-browser" in renamed.read_text() and foreign.read_text() == "precious"
    assert len(list(desktop.iterdir())) == 4
    assert len(list(home.glob(".local/share/applications/*"))) == 2


def test_the_desktop_may_have_another_name_or_be_absent(home):
    (home / ".config").mkdir()
    (home / "Área de trabalho").mkdir()
    menu = ".local/share/applications"
    for name, place in [("Área de trabalho", "Área de trabalho"), ("", menu), ("gone", menu)]:
        (home / ".config/user-dirs.dirs").write_text(f'XDG_DESKTOP_DIR="$HOME/{name}"\n')
        assert make_launcher(home / "people", []).parent == home / place


def test_what_cannot_be_made_is_refused_with_a_remedy(home):
    with pytest.raises(InputError, match="Rename it"):
        make_launcher(home / "people\nExec=other", [])
    (home / ".local").touch()
    with pytest.raises(InputError, match="a folder that you can write to"):
        make_launcher(home / "people", [])


@pytest.mark.slow
def test_two_starts_at_once_give_one_console(own, tmp_path):
    both = [own(Running("start", tmp_path, "--no-browser")) for _ in range(2)]
    [url] = {each.url for each in both}
    wait_for(lambda: any(each.process.poll() == 0 for each in both))
    visit(url)
    assert [each.wait() for each in both] == [0, 0]
    assert sum("running already" in each.errors for each in both) == 1


def test_at_login_it_is_put_where_the_desktop_starts_it(tmp_path):
    env = os.environ | {"HOME": str(tmp_path), "XDG_CONFIG_HOME": ""}
    paths = []
    for _ in range(2):
        with Running("start", tmp_path / "people", "--at-login", env=env) as command:
            assert command.wait() == 0
        paths.append(Path(command.output.strip()))
    assert paths[0] == paths[1] and paths[0].parent == tmp_path / ".config" / "autostart"
    assert re.search(r"(?m)^Exec=.* start \S+/people --resume$", paths[0].read_text())
