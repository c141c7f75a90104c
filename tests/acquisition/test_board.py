import gc
import re
import sys
from contextlib import closing

import numpy as np
import pytest

from bci_online.acquisition.board import BrainFlowBoard
from bci_online.acquisition.simulator import CHANNELS
from bci_online.acquisition.source import Chunk
from bci_online.eeg.boards import BOARDS, layout_of
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from tests.support.harness import posix
from tests.support.running import Running, wait_for
from tests.support.senders import first_second


@pytest.mark.slow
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


@pytest.mark.slow
@posix
def test_the_real_cyton_driver_with_losses_rails_and_unplugging(own, tmp_path):
    from cyton_emulator import Cyton

    board = Cyton(tmp_path / "cyton")
    options = ("--serial-port", board.link, "--names", ",".join(CHANNELS))
    options += ("--board-config", "x2040110X")  # a gain of 8 for C3
    service = own(Running("run", "simulator", "--source", "brainflow:cyton", *options))

    def move():
        board.imagining = "rest"
        rested = service.next(state="ok", command="stop")
        service.next(lambda m: m["sample"] > max(2000, rested["sample"] + 400), state="ok")
        board.imagining = "right"
        assert service.next(command="right")["cautions"] == ["auto_resume", "false_commands"]

    def lost_by_the_clock():  # a delay just before the loss splits it in two
        return sum(map(int, re.findall(r"About (\d+) samples were lost", service.errors)))

    try:
        move()  # in spite of offsets of up to 60 mV
        board.lose = 40
        assert service.said(r"counter, (\d+) samples were lost")[1] == "40"
        wait_for(lambda: lost_by_the_clock() >= 25, explain=lambda: service.errors)
        assert lost_by_the_clock() <= 55
        move()
        board.railed = 3
        service.next(state="bad_signal", reason="C4: railed at the amplifier's limit")
        board.railed = None
        move()
        board.unplug()
        service.next(state="no_signal", command="stop")
        wait_for(lambda: "is not plugged in" in service.errors)
        board.plug()
        move()
        assert board.gains[1] == 8  # set again, as connecting resets the board
    finally:
        service.close()
        board.unplug()


@pytest.mark.slow
@posix
def test_a_cyton_is_configured_and_its_failures_are_explained(tmp_path):
    from cyton_emulator import Cyton

    def source(*config):
        return BrainFlowBoard("cyton", {"serial_port": str(board.link)}, Reading(), None, config)

    board = Cyton(tmp_path / "cyton")
    try:
        with pytest.raises(InputError, match=r"refused --board-config x1X .*too few"):
            first_second(source("x1X"))
        _, signal, _, notes = first_second(source("x1000110X", "8"))
    finally:
        board.unplug()
    assert signal[0].mean() == pytest.approx(-40_000, abs=100)  # in µV at a gain of 1 too
    assert not signal[7].any()
    assert notes == ["The board answered x1000110X with: Success: Channel set for 1"]


@pytest.mark.parametrize(
    ("master", "scale", "unit", "expected", "note"),
    [
        ("cyton", 1, None, 10, None),
        ("ant_neuro_ee_430", 1e-6, None, 10, None),
        ("cyton", 0.5, "2uV", 10, None),
        ("cyton", 1e-6, None, 10, "inferred as V"),
        ("cyton", 1e-6, "uV", 1e-5, "implausible"),
        ("cyton", 1e3, None, 1e4, "implausible"),  # as loose electrodes are
    ],
)
def test_a_boards_samples_come_in_microvolts(tmp_path, master, scale, unit, expected, note):
    layout = layout_of(BOARDS[master])
    table = np.zeros((2000, layout.description["num_rows"]))
    table[:, layout.rows] = scale * np.random.default_rng(0).normal(0, 10, (2000, 8))
    table[:, layout.description["timestamp_channel"]] = np.arange(2000) / 2000
    np.savetxt(path := tmp_path / "board.csv", table, delimiter="\t")
    options = {"file": str(path), "master_board": master}
    reading = Reading(names=CHANNELS, unit=unit)
    _, signal, _, notes = first_second(BrainFlowBoard("playback_file", options, reading))
    assert signal.std() == pytest.approx(expected, rel=0.1)
    assert [note in text for text in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("board", "counts", "lost"),
    [
        ("cyton", [254, 255, 0, 11], 10),
        ("cyton_daisy", [252, 254, 0, 8], 3),
        ("ganglion", [199, 199, 200, 200, 0, 101, 101, 104, 104], 4),
        ("ganglion_native", [98, 98, 99, 99, 0, 0, 2, 2], 2),
        ("muse_2", [65535] * 12 + [0] * 12 + [2] * 12, 12),
        ("unicorn", [1000, 1001, 1501, 1, 2], 499),
    ],
)
def test_each_boards_counter_tells_the_lost_samples(board, counts, lost):
    assert layout_of(BOARDS[board]).counter.lost(counts) == lost


def test_a_relayed_synthetic_board_is_not_live():
    relays = [
        BrainFlowBoard("streaming", {"master_board": name}) for name in ("synthetic", "-1", "cyton")
    ]
    assert [relay.live for relay in relays] == [False, False, True]


@pytest.mark.parametrize("name", ["unicorn", "ant_neuro_ee_430"])
def test_a_board_without_a_macos_driver_says_so_there(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("bci_online.acquisition.board.BoardShim", None)  # no device is looked for
    with pytest.raises(InputError, match="no driver for the board"):
        next(BrainFlowBoard(name).stream(0, lambda: None))


def test_what_is_left_of_a_failed_connection_does_not_end_the_next():
    failed, again = (BrainFlowBoard("synthetic").stream(0, lambda: None) for _ in range(2))
    next(failed)
    with pytest.raises(InputError) as failure:  # its traceback keeps the driver's object alive
        failed.throw(InputError("unplugged"))
    with closing(again):
        next(again)
        del failure
        gc.collect()
        assert next(item for item in again if isinstance(item, Chunk)).signal.size
