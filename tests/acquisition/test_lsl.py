"""Stand-ins for the streams that real applications send."""

import json
import queue
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from bci_online.acquisition.lsl import LslStream
from bci_online.acquisition.markers import Markers
from bci_online.acquisition.simulator import CHANNELS
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.harness import two_hosts
from tests.support.running import Running, wait_for
from tests.support.senders import Amplifier, Stream, first_second, outlet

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


@pytest.mark.parametrize("name", STAND_INS)
def test_the_only_stream_gives_the_models_channels_in_microvolts_on_our_clock(own, model, name):
    stream, reading = STAND_INS[name]
    own(Amplifier(stream))
    connected, signal, ages, notes = first_second(
        LslStream(None, reading, model.remembered, wait=20)
    )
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
        first_second(LslStream(stream.name, Reading(), model.remembered, wait=20))


def test_of_several_eeg_streams_one_must_be_chosen_and_can_be_opened_twice(own, cli):
    for number in (1, 2):
        own(Amplifier(Stream(name=f"obci_eeg{number}")))
    with pytest.raises(InputError, match=r"lsl:obci_eeg1, lsl:obci_eeg2\. Choose one"):
        first_second(LslStream())
    for _ in range(2):
        assert first_second(LslStream("obci_eeg2"))[1].shape[0] == 8
    found = json.loads(cli("devices", "--json").stdout)
    assert {"lsl:obci_eeg1", "lsl:obci_eeg2"} <= {stream["source"] for stream in found["lsl"]}
    assert "brainflow:cyton_daisy" in [board["source"] for board in found["brainflow"]]


def test_an_unlabelled_counter_is_not_taken_for_eeg(own):
    amplifier = own(Amplifier(Stream(channels=("Counter", *CHANNELS[1:]), labelled=False)))
    source = f"lsl:{amplifier.stream.name}"
    service = own(Running("run", "simulator", "--source", source, "--names", ",".join(CHANNELS)))
    assert "--channels" in service.next(lambda m: "Fz: a counter" in (m["reason"] or ""))["reason"]


def test_another_programs_markers_are_recorded_as_cues(own, tmp_path):
    import pylsl

    source, runs = f"lsl:{own(Amplifier(Stream(clock='unix'))).stream.name}", []
    for name, kind, sent in [  # side by side
        ("words", "string", ["begin", b"\xff", "Left"]),
        ("numbers", "int32", [1, 768, 769]),
        ("silent", "string", []),
    ]:
        markers = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, name))
        options = (
            "--source",
            source,
            "--markers",
            name,
            "--record",
            path := tmp_path / f"{name}.xdf",
        )
        service = own(Running("run", "simulator", *options))
        assert markers.wait_for_consumers(20)
        if sent:  # a prompt marker shows that a later one's stamp is meant
            markers.push_sample(sent[:1], pylsl.local_clock() - 0.01)
            service.said("is no cue")
            service.next(state="ok")
        began = pylsl.local_clock()
        shown = service.next(lambda m, began=began: (m["sample_time"] or 0) > began, state="ok")
        for marker in sent[1:]:
            markers.push_sample([marker], shown["sample_time"])
        runs.append((service, markers, path, shown["sample"], bool(sent)))
    for service, _, path, sample, is_cued in runs:
        service.next(lambda m, sample=sample: m["sample"] > sample + 1250)
        service.close()
        cues = [(trial.label, trial.cue) for trial in read_recording(path).trials]
        assert cues == [("left", pytest.approx(sample, abs=8))] * is_cued, path.stem


@two_hosts
def test_a_lost_stream_is_not_replaced_from_another_machine(own):
    ours = own(Amplifier())
    service = own(Running("run", "simulator", "--source", "lsl", "--wait", 2))
    service.next(state="ok")
    own(Amplifier(replace(ours.stream, host="elsewhere")))
    ours.close()
    service.said("the one from elsewhere is not taken")
    sample = service.next()["sample"]
    service.acquisition().kill()  # its successor must know the machine too
    service.said("(?s)unexpectedly.*the one from elsewhere is not taken")
    assert service.next()["sample"] == sample
    own(Amplifier(ours.stream))
    service.next(state="ok")


@two_hosts
def test_our_streams_keep_their_id_on_one_machine_and_share_it_with_no_other():
    def source_id(host):
        code = (
            f"from tests.support.senders import rename_host; rename_host({host!r});"
            "from bci_online.service.lsl_outlets import CueOutlet;"
            "print(CueOutlet()._cues.get_info().source_id())"
        )
        return subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])

    assert source_id("desk") == source_id("desk") != source_id("laptop")


PARADIGM = """if True:
    import sys, time, pylsl
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("paradigm", "Markers", 1, 0, "string", "id"))
    while True:
        outlet.push_sample([sys.argv[1]])
        time.sleep(0.01)
"""


def test_a_frozen_marker_sender_is_replaced(own):
    cues = queue.SimpleQueue()
    own(Markers("paradigm", Reading(), cues.put))
    with ExitStack() as stack:
        for label in ("left", "right"):
            sender = stack.enter_context(subprocess.Popen([sys.executable, "-c", PARADIGM, label]))
            stack.callback(sender.kill)
            while cues.get(timeout=20).label != label:
                pass
            psutil.Process(sender.pid).suspend()


def test_markers_are_taken_before_the_senders_clock_is_known(own, monkeypatch):
    import pylsl

    sender = pylsl.StreamOutlet(pylsl.StreamInfo("early", "Markers", 1, 0, "string", "id"))
    measure, cues = pylsl.StreamInlet.time_correction, queue.SimpleQueue()

    def cue_meanwhile(inlet, timeout):  # the first measurement takes most of a second
        sender.push_sample(["left"])
        return measure(inlet, timeout)

    # Undone while the function lives: Python 3.11 can free a method that another thread then calls.
    with monkeypatch.context() as patch:
        patch.setattr(pylsl.StreamInlet, "time_correction", cue_meanwhile)
        own(Markers("early", Reading(), cues.put))
        assert cues.get(timeout=20).label == "left"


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
