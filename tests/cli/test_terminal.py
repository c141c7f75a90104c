"""What a person does at the terminal: stopping, resuming, and closing its window."""

import os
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
        grown = out.stat().st_size + 2 * 250 * 73  # by two seconds of EEG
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
