import numpy as np
import pytest

from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.quality import ADVICE, Quality, advice
from bci_online.control.check import CAUSES
from bci_online.control.pipeline import Pipeline
from bci_online.eeg.recording import Reading
from bci_online.recordings.read import read_recording

RATE = 250
SECONDS = np.arange(5 * RATE) / RATE
NOISE = np.random.default_rng(0).standard_normal(len(SECONDS))


def eeg(c3=lambda own: own):
    signal = Participant().generate(len(SECONDS), "rest") + 60_000  # a Cyton's offset
    signal[CHANNELS.index("C3")] = c3(signal[CHANNELS.index("C3")])
    return signal


def feed(monitor, signal):
    """Gives, for each chunk, whether the signal was steady after it."""
    steady, rate = [], monitor.source.rate
    for chunk in np.array_split(signal, round(32 * signal.shape[1] / rate), axis=1):
        time = (monitor.watchdog.newest or 0) + chunk.shape[1] / rate
        monitor.feed(Chunk(chunk, np.full(chunk.shape[1], time)), time)
        monitor.message(time)
        steady.append(monitor.steady)
    return steady


def connected(source):
    (monitor := Monitor(max_gap=0.3)).connect(source)
    return monitor


@pytest.fixture
def monitor():
    return connected(Connected("test", RATE, CHANNELS))


@pytest.mark.parametrize(
    ("c3", "grade", "problem"),
    [
        (lambda own: own, "good", None),
        (lambda own: own + 150 * np.sin(2 * np.pi * 50 * SECONDS), "fair", "some hum"),
        (lambda own: own + 125 * NOISE, "fair", "noisy"),
        (lambda own: own + 600 * NOISE, "bad", "loud"),
        (lambda own: 187_500, "bad", "railed"),
        (lambda own: 0, "bad", "flat"),
        (lambda own: np.nan, "bad", "not finite"),
    ],
)
def test_an_electrode_is_graded_and_only_a_bad_one_delays_the_start(monitor, c3, grade, problem):
    assert feed(monitor, eeg(c3))[-1] == (grade != "bad")
    electrodes = Quality(CHANNELS)(monitor.check.contact())
    assert electrodes[1][:3] == ("C3", grade, problem)
    assert advice(electrodes) == ([(grade, "C3", ADVICE[problem])] if problem else [])


def test_every_fault_has_advice():
    assert set(CAUSES) <= set(ADVICE)


def test_once_accepted_a_dead_channel_is_ignored_and_the_others_are_held_to_their_own(monitor):
    feed(monitor, eeg(lambda own: 0))
    monitor.accept()
    signal = eeg(lambda own: 0)
    feed(monitor, signal)
    assert monitor.faults() == {}
    signal[CHANNELS.index("PO7")] += 125 * NOISE  # only "fair" for a typical channel
    feed(monitor, signal)
    assert monitor.faults() == {"PO7": "loud"}


def test_hum_that_sets_in_is_a_fault_only_until_it_is_steady(monitor):
    feed(monitor, eeg())
    monitor.accept()
    humming = eeg(lambda own: own + 400 * np.sin(2 * np.pi * 50 * SECONDS))
    feed(monitor, humming[:, :RATE])
    assert monitor.faults() == {"C3": "humming"}
    feed(monitor, humming[:, RATE:])
    assert feed(monitor, humming)[-1]
    assert Quality(CHANNELS)(monitor.check.contact())[1][:3] == ("C3", "fair", "some hum")


def test_an_electrode_that_the_model_does_without_is_shown_as_that(model):
    pipeline = Pipeline(model)
    pipeline.push(np.vstack([eeg()[:-1], 0 * SECONDS + 187_500]))
    assert advice(Quality(CHANNELS)(pipeline.check.contact())) == [
        ("bad", "PO8", ADVICE["ignored"])
    ]


@pytest.mark.parametrize(
    ("name", "channels"),
    [("formats/graz_paradigm.gdf", None), ("openbci-xdf/rec03.xdf", ("1-11",))],
)
def test_real_eeg_is_soon_good_enough_to_begin(data, name, channels):
    recording = read_recording(data / name, Reading(channels=channels))
    monitor = connected(Connected(name, recording.rate, recording.channels))
    assert any(feed(monitor, recording.signal[:, : round(20 * recording.rate)]))
