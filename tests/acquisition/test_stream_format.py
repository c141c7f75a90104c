"""Live streams that leave their scale, rate or channels unsaid, and markers of every shape."""

import queue

import numpy as np
import pytest

from bci_online.acquisition.lsl import LslStream
from bci_online.acquisition.markers import Markers
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from tests.support.files import NAMES, eeg
from tests.support.senders import Scripted, first_second
from tests.support.senders import described as outlet

pytestmark = pytest.mark.slow

SIGNAL = eeg(3, 10_000)


@pytest.fixture
def send(own):
    """Streams a signal at `pace` samples a second, in bursts of ten."""

    def start(signal, sample_format="double64", rate=250, pace=250, **fields):
        name, sender = outlet("EEG", sample_format, rate, len(signal), **fields)

        def push(n, time):
            sender.push_chunk(np.roll(signal, -10 * n, 1)[:, :10].T.tolist(), time)

        own(Scripted(push, 10 / pace))
        return name

    return start


@pytest.mark.parametrize("sample_format", ["int16", "float32"])
def test_a_scaling_factor_applies_to_integers_only(sample_format, send):
    steps = np.array([[0.125], [0.0625], [0.125]])
    values = (SIGNAL / steps).astype(int) if sample_format == "int16" else SIGNAL
    described = {"unit": ["microvolts"] * 3, "scaling_factor": [str(s) for s in steps[:, 0]]}
    name = send(values, sample_format, label=NAMES, **described)
    signal = first_second(LslStream(name, wait=20))[1]
    assert {*map(tuple, signal.T)} <= {*map(tuple, SIGNAL.T)}


def test_the_rate_and_the_eeg_are_told_from_the_samples(send):
    counter, motion = np.arange(10_000) % 256, eeg(1, 10_000, seed=1) / 1000 + 1
    source = LslStream(send(np.vstack([counter, SIGNAL, motion]), rate=0, pace=256), wait=20)
    connected, signal, _, _ = first_second(source)
    assert (connected.rate, connected.channels) == (256, ("Ch2", "Ch3", "Ch4"))
    assert {*map(tuple, signal.T)} <= {*map(tuple, SIGNAL.T)}
    assert "stamps give 256 Hz" in connected.notes[0] and "Ch1 (a counter" in connected.notes[1]
    again = first_second(connected.again)[0]
    assert (again.rate, again.channels) == (256, connected.channels)


def test_a_slow_stream_with_no_rate_is_refused(send):
    with pytest.raises(InputError, match=r"states no rate.*--rate"):
        first_second(LslStream(send(SIGNAL, rate=0, pace=15, label=NAMES), wait=20))


MARKERS = {
    "class in the second channel": (
        "string",
        0,
        [["start", ""], ["cue", "left"], ["cue", "right"]],
        {},
    ),
    "the whole marker": (
        "string",
        0,
        [["end", "b"], ["cue", "a"], ["end", "a"], ["cue", "b"]],
        {"cue,a": "left", "cue,b": "right"},
    ),
    "a named channel": ("int32", 0, [[2, 1], [1, 2]], {"Ch2:1": "left", "Ch2:2": "right"}),
    "held by a regular stream": ("int32", 10, [[0], [769], [769], [769], [0], [770]], {}),
}


@pytest.mark.parametrize("way", MARKERS)
def test_each_cue_comes_once_with_its_class(way, own, caplog):
    import pylsl

    sample_format, rate, samples, events = MARKERS[way]
    name, sender = outlet("Markers", sample_format, rate, len(samples[0]))
    cues = queue.SimpleQueue()
    own(Markers(name, Reading(events=events), cues.put))
    assert sender.wait_for_consumers(20)
    start = pylsl.local_clock()
    for n, sample in enumerate(samples):
        for repeat in (0, 0.01):
            sender.push_sample(sample, start + n + repeat)
    assert [cues.get(timeout=20).label for _ in range(2)] == ["left", "right"]
    assert "b'" not in caplog.text.replace(",b'", "")
    assert caplog.text.count("'start,' is no cue") == (samples[0][0] == "start")
