"""A real voice and a real sound server, whose output is recorded."""

import json
import os
import subprocess
import tempfile
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from bci_online.alerting import voices
from bci_online.alerting.speaker import RATE, RING, UNSPOKEN, Speaker, _spoken
from bci_online.alerting.voices import find_voice
from bci_online.errors import InputError
from tests.support.harness import needs
from tests.support.running import wait_for

pytestmark = needs("espeak-ng", "pulseaudio", "parec")


class Room:
    """A sound server of its own. `env` leads to it."""

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        server, self._file = f"{self._folder.name}/native", f"{self._folder.name}/heard"
        self.env = {"PULSE_SERVER": f"unix:{server}"}
        env = os.environ | self.env | dict.fromkeys(["XDG_RUNTIME_DIR", "HOME"], self._folder.name)
        modules = [
            "module-null-sink",
            f"module-native-protocol-unix auth-anonymous=1 socket={server}",
        ]
        command = [
            "pulseaudio",
            "-n",
            "--exit-idle-time=-1",
            *(f"--load={each}" for each in modules),
        ]
        self._processes = [subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL)]
        wait_for(lambda: os.path.exists(server))  # noqa: PTH110
        command = [
            "parec",
            "-d",
            "null.monitor",
            "--channels=1",
            f"--rate={RATE}",
            "--latency-msec=30",
        ]
        with open(self._file, "wb") as file:  # noqa: PTH123
            self._processes.append(subprocess.Popen(command, env=env, stdout=file))
        wait_for(lambda: len(self.heard()))

    def heard(self):
        return np.fromfile(self._file, np.int16).astype(float)

    def holds(self, samples):
        """Whether its loudness has risen and fallen as that of `samples` does."""
        heard, wanted = (_loudness(np.array(each, float)) for each in (self.heard(), samples))
        if len(heard) < len(wanted):
            return False
        windows = np.lib.stride_tricks.sliding_window_view(heard, len(wanted))
        windows, wanted = windows - windows.mean(axis=1, keepdims=True), wanted - wanted.mean()
        likeness = windows @ wanted / (np.linalg.norm(windows, axis=1) * np.linalg.norm(wanted) + 1)
        return likeness.max() > 0.9

    def pitches(self):
        pieces = np.resize(heard := self.heard(), (len(heard) // 2205, 2205))
        return {10 * int(abs(np.fft.rfft(each)).argmax()) for each in pieces if each.std() > 3000}

    def close(self):
        for process in reversed(self._processes):
            with process:
                process.terminate()
        self._folder.cleanup()


def _loudness(samples):
    return abs(samples[: len(samples) // 220 * 220]).reshape(-1, 220).mean(axis=1)


@pytest.fixture
def room(own, monkeypatch):
    monkeypatch.setenv("PULSE_SERVER", (room := own(Room())).env["PULSE_SERVER"])
    return room


@pytest.mark.slow
def test_words_and_a_ring_are_heard(room):
    words, voice = "-Não é maçã; $(date)", find_voice("pt-BR")
    assert voice.name == "pt-br"
    with closing(Speaker(voice)) as speaker:
        for _ in range(3):  # a busy computer may tear one
            speaker.say(words)
        wait_for(partial(room.holds, _spoken(voice, words)))
        assert not room.holds(_spoken(voice, "Outra frase, bem diferente"))
        speaker.ring("Please come.")
        wait_for(lambda: {*RING} <= room.pitches())
        assert speaker.trouble is speaker.unspoken is None


@pytest.mark.slow
def test_with_no_voice_there_is_a_tone_and_the_words_wait_to_be_read(room):
    assert find_voice("xx") is None
    with closing(Speaker(None)) as speaker:
        speaker.say("Help me.")
        wait_for(lambda: speaker.unspoken == "Help me." and UNSPOKEN in room.pitches())
        speaker.dismiss()
        assert speaker.unspoken is None


@pytest.mark.skipif(os.path.exists("/dev/snd"), reason="has a loudspeaker")  # noqa: PTH110
def test_with_no_device_it_says_so_and_keeps_the_words(capfd):
    with closing(Speaker(find_voice("en"))) as speaker:
        speaker.say("Help me.")
        wait_for(lambda: speaker.unspoken)
    assert "Plug in a loudspeaker" in speaker.trouble and not capfd.readouterr().err


def test_a_voice_of_another_language_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"no voice of the language de.*one of: de"):
        find_voice("de", "en-gb")
    monkeypatch.setattr(voices.importlib.util, "find_spec", bool)
    (model := tmp_path / "voice.onnx").touch()
    with pytest.raises(InputError, match="cannot be read"):
        find_voice("de", str(model))
    (tmp_path / "voice.onnx.json").write_text(json.dumps({"espeak": {"voice": "en-us"}}))
    with pytest.raises(InputError, match="speaks en-us, and the board de"):
        find_voice("de", str(model))
