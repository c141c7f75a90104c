import sys

import pytest

from bci_online.acquisition.simulator import CHANNELS
from tests.support.rig import Running, wait_for

pytestmark = pytest.mark.slow


def test_the_synthetic_board_reaches_zeromq_and_lsl(own):
    import pylsl

    service = own(Running("run", "simulator", "--source", "brainflow:synthetic", "--lsl"))
    inlets = {}
    for name in ("control", "commands"):
        [info] = pylsl.resolve_byprop("name", f"bci-online-{name}", timeout=20)
        inlets[name] = pylsl.StreamInlet(info)
        inlets[name].open_stream(10)
    labels = inlets["control"].info(10).get_channel_labels()
    assert labels == ["left", "right", "feet", "tongue", "rest", "velocity_x", "velocity_y"]
    message = service.next(lambda m: m["probabilities"])
    assert "not_live" in message["cautions"]
    assert "anyone on this network" in service.errors

    service.process.terminate()
    samples = {}
    while (
        not service.messages
        or service.messages[-1]["time"] not in samples
        or (service.messages[-1]["state"] != "closed")
    ):
        sample, stamp = inlets["control"].pull_sample(0.2)
        samples[stamp] = sample
    for each in (m for m in service.messages if m["seq"] >= message["seq"]):
        assert samples[each["time"]] == [*each["probabilities"].values(), *each["velocity"]]
    assert inlets["commands"].pull_sample(5)[0][0] in (
        "stop",
        "left",
        "right",
        "forward",
        "backward",
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_real_cyton_driver_with_losses_rails_and_unplugging(own, tmp_path):
    from cyton_emulator import Cyton

    board = Cyton(tmp_path / "cyton")
    options = ("--serial-port", board.link, "--names", ",".join(CHANNELS))
    service = own(Running("run", "simulator", "--source", "brainflow:cyton", *options))

    def move():
        board.imagining = "rest"
        rested = service.next(state="ok", command="stop")
        service.next(lambda m: m["sample"] > rested["sample"] + 1000, state="ok")
        board.imagining = "right"
        assert service.next(command="right")["cautions"] == ["auto_resume"]

    try:
        move()  # in spite of offsets of up to 60 mV
        board.lose = 40
        assert 25 <= int(service.said(r"About (\d+) samples were lost")[1]) <= 55
        move()
        board.railed = 3
        service.next(state="bad_signal", reason="C4: railed at the amplifier's limit")
        board.railed = None
        move()
        board.unplug()
        service.next(state="no_signal", command="stop")
        wait_for(lambda: "Cannot connect to the board" in service.errors)
        board.plug()
        move()
    finally:
        service.close()
        board.unplug()
