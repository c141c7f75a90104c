"""What a person does at the terminal: stopping, resuming, and closing its window."""

import os
import re
import signal

import pytest

from bci_online.client import Client
from bci_online.recordings.read import read_recording
from tests.support.harness import posix, write_protocol
from tests.support.running import Running, Terminal, wait_for

pytestmark = [pytest.mark.slow, posix]

SIMULATOR = ("run", "simulator", "--source", "simulator")
ACCIDENTS = ("r\n", "R\n", "\x1bOR\n", "clear\n", "do not resume\n", "resumed\n")


def test_only_the_word_resumes_and_closing_the_window_closes_the_service(own, tmp_path):
    log = tmp_path / "log.jsonl"
    terminal = own(Terminal(*SIMULATOR, "--zmq", "tcp://127.0.0.1:*", "--log", log))
    client = own(Client(terminal.said(r"Publishing on (\S+)\.\s")[1]))
    terminal.said("Space: emergency stop")
    terminal.type(" ")
    wait_for(lambda: "Emergency" in (client.current().reason or ""))
    terminal.type("".join(ACCIDENTS))
    wait_for(lambda: terminal.shown.count("Type resume") > len(ACCIDENTS), 20)
    seq = wait_for(lambda: client.current().message)["seq"]
    later = wait_for(lambda: (now := client.current()).message.get("seq", 0) > seq + 3 and now)
    assert later.state == "paused"
    terminal.type("Resuk\x7fme\n")
    wait_for(lambda: client.current().state == "ok")
    terminal.close_window()
    assert terminal.process.wait(30) == 0
    assert '"closed"' in log.read_text().splitlines()[-1]


def test_a_calibration_resumes_by_the_word_and_is_kept_when_the_window_closes(own, tmp_path):
    out, protocol = tmp_path / "me.xdf", write_protocol(tmp_path, task_seconds=1.5)
    options = ("--source", "simulator", "--out", out, "--protocol", protocol, "--max-gap", 2)
    terminal = own(Terminal("calibrate", "--no-browser", *options))
    terminal.said("1/10")
    terminal.type(" ")
    terminal.said("Paused")
    for keys in ("".join(ACCIDENTS), " "):
        terminal.type(keys)
        grown = out.stat().st_size + 2 * 250 * 73  # by a second or two
        wait_for(lambda grown=grown: out.stat().st_size > grown)
    assert terminal.shown.count("Paused") == 1  # the second space found it still paused
    terminal.type("resume\n")
    terminal.said("2/10")
    terminal.close_window()
    assert terminal.process.wait(30) == 0
    assert any(trial.label for trial in read_recording(out).trials)


def test_a_hangup_of_the_whole_group_ends_cleanly_but_not_under_nohup(own):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    services = [own(Running(*SIMULATOR, process_group=0, preexec_fn=p)) for p in (None, nohup)]
    for service in services:
        service.next(state="ok")
        os.killpg(service.process.pid, signal.SIGHUP)
    hung_up, spared = services
    assert hung_up.wait() == 0 and hung_up.messages[-1]["state"] == "closed"
    assert "resource_tracker" not in hung_up.errors and "unexpectedly" not in hung_up.errors
    seq = spared.next()["seq"]
    spared.next(lambda message: message["seq"] > seq + 20, state="ok")


@pytest.mark.parametrize("scheme", ["choose", "scan"])
def test_twelve_options_are_whole_and_keep_their_places_in_80_columns(scheme, own, monkeypatch):
    for name, value in {"COLUMNS": "80", "TERM": "xterm", "PYTHONUTF8": "1"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("NO_COLOR", raising=False)
    labels = ["[red]tea[/red]", "Please call my daughter now", *(f"Number {n}." for n in range(10))]
    options = ("--scheme", scheme, "--offer", ",".join(labels), "--zmq", "tcp://127.0.0.1:*")
    terminal = own(Terminal(*SIMULATOR, *options, "--max-gap", 2))

    def questions():
        """The rows of each whole picture that asks something."""
        text = re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", terminal.shown)
        found = re.findall(r"○ Rest *\r\n((?:.*\r\n){5}.*Number 9\..*)\r\n", text)
        return [each.split("\r\n") for each in found if "\ufffd" not in each]

    def marks(rows):
        return "".join(re.findall("[■✚◆★○]", "".join(rows)))

    wait_for(lambda: len({*map(marks, questions())}) > 1, explain=lambda: terminal.shown[-3000:])
    places = set()
    for rows in questions():
        assert len(marks(rows)) == 12 and max(map(len, rows)) <= 80
        assert marks(rows).count("○") == 11 if scheme == "scan" else len({*marks(rows)}) > 1
        places.add(tuple("".join(rows).index(label) for label in labels))
    assert len(places) == 1
    assert re.search(r"\x1b\[[\d;]*(44|104)m ■ ", terminal.shown)  # on blue


def test_a_page_is_split_while_it_is_taller_than_the_terminal(own, monkeypatch, tmp_path):
    for name, value in {"COLUMNS": "80", "LINES": "", "TERM": "xterm", "PYTHONUTF8": "1"}.items():
        monkeypatch.setenv(name, value)
    options = "".join(f'[[option]]\nlabel = "This is the long phrase {n}"\n' for n in range(80))
    (menu := tmp_path / "long.toml").write_text(f"version = 1\n{options}")
    terminal = own(Terminal(*SIMULATOR, "--menu", menu, "--zmq", "tcp://127.0.0.1:*"))
    terminal.resize(24)
    terminal.said("More")
    terminal.said("Undo")
    terminal.resize(60)
    terminal.said("phrase 79")
