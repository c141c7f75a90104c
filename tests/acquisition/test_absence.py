"""A headset that is off, unplugged or in use is a sentence with a remedy."""

import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from bci_online.acquisition.board import BrainFlowBoard
from bci_online.acquisition.simulator import CHANNELS
from bci_online.acquisition.source import Chunk
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from tests.support.harness import posix
from tests.support.running import Running

linux = pytest.mark.skipif(sys.platform != "linux", reason="for Linux")


@pytest.fixture
def cyton(tmp_path):
    from cyton_emulator import Cyton

    yield (board := Cyton(tmp_path / "cyton"))
    board.unplug()


def flowing(port, name="cyton"):
    """The board's stream, once samples come."""
    stream = BrainFlowBoard(name, {"serial_port": str(port)}).stream(0, lambda: None)
    next(item for item in stream if isinstance(item, Chunk))
    return stream


@linux
def test_a_dongle_is_set_to_low_latency(cyton, monkeypatch):
    asked = []  # a pseudo-terminal has no such setting
    monkeypatch.setattr("serial.Serial.set_low_latency_mode", lambda _, on: asked.append(on))
    flowing(cyton.link).close()
    assert asked == [True]


def refusal(port, name="cyton"):
    """What two tries both say."""
    said = set()
    for _ in range(2):
        with pytest.raises(InputError) as failure:
            flowing(port, name).close()
        said.add(str(failure.value))
    [sentence] = said
    assert sentence.endswith(".") and "BrainFlow" not in sentence
    return sentence


@pytest.mark.parametrize("name", ["cyton", "cyton_daisy", "freeeeg32"])
def test_a_port_that_is_absent_or_a_file_is_refused(tmp_path, name):
    absent = "COM250" if sys.platform == "win32" else tmp_path / "absent"
    assert "not plugged in" in refusal(absent, name)
    assert "--serial-port" in refusal("", name)
    (file := tmp_path / "notes.txt").write_text("precious")
    for port in (file, tmp_path, os.devnull):
        assert "is no serial port" in refusal(port, name)
    assert file.read_text() == "precious"


@linux
def test_a_port_without_permission_gets_the_line_that_mends_it(cyton):
    pytest.importorskip("grp")  # now, as the other user may be unable to read it
    (port := cyton.link.resolve()).chmod(0)
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may open anything
    try:
        sentence = refusal(port)
    finally:
        os.seteuid(user)
    assert "sudo usermod -aG dialout $USER" in sentence


@linux
@pytest.mark.slow
def test_the_program_that_has_the_port_is_named(cyton, tmp_path):
    (script := tmp_path / "viewer.py").write_text("print(flush=True); input()")
    port, pipe = os.open(cyton.link, os.O_RDWR | os.O_NOCTTY), subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, script], stdin=pipe, stdout=pipe, pass_fds=[port]
    ) as viewer:
        os.close(port)
        viewer.stdout.readline()
        assert f"in use by viewer.py (process {viewer.pid}). Close" in refusal(cyton.link)
        viewer.communicate(b"\n")
    options = ("--serial-port", cyton.link, "--names", ",".join(CHANNELS))
    arguments = ("run", "simulator", "--source", "brainflow:cyton", *options)
    with Running(*arguments, start_new_session=True) as service:  # no fork, which has no name
        service.said("Reading brainflow:cyton")  # this process has both ends, and is no rival
        assert "in use by bci-online (process" in refusal(cyton.link)


@posix
@pytest.mark.slow
def test_a_headset_that_is_switched_off_or_pulled_out_says_which(cyton):
    def rest_of(stream):
        with closing(stream), pytest.raises(InputError) as failure:
            for _ in stream:
                pass
        return str(failure.value)

    stream = flowing(cyton.link)
    cyton.off = True
    assert "has fallen silent" in rest_of(stream)
    files = psutil.Process().num_fds()
    assert "does not answer. Switch it on" in refusal(cyton.link)
    assert psutil.Process().num_fds() <= files  # it may be tried all night
    cyton.off = False
    stream = flowing(cyton.link)
    cyton.unplug()
    assert rest_of(stream) == refusal(cyton.link)


@linux
def test_a_board_without_a_greeting_is_not_connected_until_it_sends(cyton, monkeypatch):
    monkeypatch.setattr("bci_online.acquisition.board.FIRST_SECONDS", 0.2)
    reading = Reading(channels=("1", "2"), names=("C3", "C4"))
    source = BrainFlowBoard("freeeeg32", {"serial_port": str(cyton.link)}, reading)
    with pytest.raises(InputError, match="does not answer"):
        assert not any(source.stream(0, lambda: None))


def test_brainflows_words_follow_where_the_cause_is_not_known(tmp_path):
    options = {"file": str(tmp_path / "absent.csv"), "master_board": "cyton"}
    with pytest.raises(InputError, match=r"^The board playback_file .*\. BrainFlow says: .*\.$"):
        next(BrainFlowBoard("playback_file", options).stream(0, lambda: None))
