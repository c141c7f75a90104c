"""Stand-ins for the streams that real applications send."""

import json
import time
from pathlib import Path

import numpy as np
import pytest

from bci_online.acquisition.lsl import LslStream
from bci_online.acquisition.simulator import CHANNELS
from bci_online.acquisition.source import Chunk, Note
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.rig import Amplifier, Running, Stream, outlet, wait_for

pytestmark = pytest.mark.slow

OTHERS = tuple(f"Counter{number}" for number in range(9))
NAMED = Reading(names=CHANNELS)
STAND_INS = {
    "OpenBCI GUI": (Stream(labelled=False, unit="", clock="uneven", chunk=5), NAMED),
    "Unicorn": (
        Stream(type="Data", channels=CHANNELS + OTHERS, labelled=False, unit=""),
        Reading(),
    ),
    "LiveAmp": (
        Stream(channels=(*CHANNELS, "AUX1", "ACC_X", "SampleCounter", "Triggers")),
        Reading(),
    ),
    "OpenViBE": (Stream(type="signal", unit="unknown", clock="own"), Reading()),
    "Emotiv": (
        Stream(channels=("Timestamp", "Counter", "Interpolate", *CHANNELS), unit="", clock="unix"),
        Reading(),
    ),
    "type in lower case": (Stream(type="eeg"), Reading()),
    "volts, unsaid": (Stream(unit="", scale=1e-6), Reading()),
    "volts called microvolts": (Stream(scale=1e-6), Reading()),
    "millivolts": (Stream(unit="mV", scale=1e-3), Reading()),
}


def second_of(source):
    """A source's description, and a second of its samples with their ages on arrival."""
    from bci_online.acquisition.clock import now

    stream = source.stream(0, lambda: None)
    connected, signal, ages, notes = next(stream), [], [], []
    while len(ages) < 250:
        item = next(stream)
        if isinstance(item, Chunk):
            signal.append(item.signal)
            ages += list(now() - item.times)
        elif isinstance(item, Note):
            notes.append(item.text)
    stream.close()
    return connected, np.hstack(signal), np.array(ages), notes


@pytest.mark.parametrize("name", STAND_INS)
def test_the_only_stream_gives_the_models_channels_in_microvolts_on_our_clock(own, model, name):
    stream, reading = STAND_INS[name]
    own(Amplifier(stream))
    connected, signal, ages, notes = second_of(LslStream(None, reading, model.remembered, wait=20))
    assert connected.channels == model.channels
    assert ((signal.std(axis=1) > 5) & (signal.std(axis=1) < 60)).all()
    assert 0 <= ages.min() <= ages.max() < 10
    assert bool(notes) == (stream.unit in ("", "unknown") or name == "volts called microvolts")


@pytest.mark.parametrize(
    ("stream", "remedy"),
    [
        (
            Stream(channels=("TP9", "AF7", "AF8", "TP10", "Right AUX"), clock="unix"),
            "missing: Fz, C3",
        ),
        (Stream(labelled=False), "--names"),
    ],
    ids=["Muse", "OpenBCI GUI"],
)
def test_a_stream_that_lacks_the_models_channels_gets_a_remedy(own, model, stream, remedy):
    own(Amplifier(stream))
    with pytest.raises(InputError, match=remedy):
        second_of(LslStream(stream.name, Reading(), model.remembered, wait=20))


def test_of_several_eeg_streams_one_must_be_chosen_and_can_be_opened_twice(own, cli):
    for number in (1, 2):
        own(Amplifier(Stream(name=f"obci_eeg{number}")))
    with pytest.raises(InputError, match=r"lsl:obci_eeg1, lsl:obci_eeg2\. Choose one"):
        second_of(LslStream())
    for _ in range(2):
        assert second_of(LslStream("obci_eeg2"))[1].shape[0] == 8
    found = json.loads(cli("devices", "--json").stdout)
    assert {"lsl:obci_eeg1", "lsl:obci_eeg2"} <= {stream["source"] for stream in found["lsl"]}
    assert "brainflow:cyton_daisy" in [board["source"] for board in found["brainflow"]]


def test_an_unlabelled_counter_is_not_taken_for_eeg(own):
    amplifier = own(Amplifier(Stream(channels=("Counter", *CHANNELS[1:]), labelled=False)))
    source = f"lsl:{amplifier.stream.name}"
    service = own(Running("run", "simulator", "--source", source, "--names", ",".join(CHANNELS)))
    assert "--channels" in service.next(lambda m: "Fz: a counter" in (m["reason"] or ""))["reason"]


@pytest.mark.parametrize("kind", ["string", "int32", "never sends"])
def test_another_programs_markers_are_recorded_as_cues(own, tmp_path, kind):
    import pylsl

    amplifier, path = own(Amplifier(Stream(clock="unix"))), tmp_path / "run.xdf"
    number_format = "int32" if kind == "int32" else "string"
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("paradigm", "Markers", 1, 0, number_format, "id"))
    source = f"lsl:{amplifier.stream.name}"
    service = own(
        Running("run", "simulator", "--source", source, "--markers", "paradigm", "--record", path)
    )
    assert markers.wait_for_consumers(20)
    shown = service.next(state="ok")
    for marker in {"string": [b"\xff", "Left"], "int32": [768, 769]}.get(kind, []):
        markers.push_sample([marker], shown["sample_time"])
    service.next(lambda m: m["sample"] > shown["sample"] + 1250)
    service.close()
    cues = [(trial.label, trial.cue) for trial in read_recording(path).trials]
    assert cues == (
        [] if kind == "never sends" else [("left", pytest.approx(shown["sample"], abs=8))]
    )


@pytest.mark.parametrize("chunk", [1, 37])
def test_a_real_recording_over_lsl_gives_the_probabilities_of_its_replay(
    own, cli, data, tmp_path, chunk
):
    path = data / "physionet" / "S001R04.edf"
    cli("train", path, "--out", "model.bci")
    cli("run", "model.bci", "--source", path, "--speed", "max", "--log", "file.jsonl", *ANY_PORT)
    recording = read_recording(path)
    signal = recording.signal[::-1, :4000]
    stream = Stream(channels=recording.channels[::-1], rate=recording.rate)
    sender = outlet(stream)
    # All is sent at once, and a decision that turns stale as it is made is not published.
    options = ("--source", f"lsl:{stream.name}", "--log", tmp_path / "lsl.jsonl", "--max-gap", 10)
    service = own(Running("run", tmp_path / "model.bci", *options))
    service.said("Reading lsl")
    # Silent at first, for long enough that the service looks for a replacement.
    began = time.monotonic()
    service.next(lambda m: time.monotonic() > began + 1.5)
    for start in range(0, signal.shape[1], chunk):
        sender.push_chunk(np.ascontiguousarray(signal[:, start : start + chunk].T))
    wait_for(lambda: service.messages[-1]["sample"] == signal.shape[1])
    service.close()
    replayed, live = (_probabilities(tmp_path / name) for name in ("file.jsonl", "lsl.jsonl"))
    assert list(live) == list(range(160, 4001, 5))
    np.testing.assert_allclose(
        list(live.values()), [replayed[sample] for sample in live], atol=1e-9
    )


ANY_PORT = ("--zmq", "tcp://127.0.0.1:*")


def _probabilities(path: Path):
    messages = map(json.loads, path.read_text().splitlines())
    known = [m for m in messages if m["probabilities"] and m["sample"] % 5 == 0]
    return {m["sample"]: list(m["probabilities"].values()) for m in known}
