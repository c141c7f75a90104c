"""The rule that puts stamps on our clock, with arrivals that are worked out, not waited for."""

import numpy as np
import pytest

from bci_online.acquisition.source import Timing
from bci_online.acquisition.stamps import MarkerClock, SignalClock
from bci_online.control.settings import MAX_GAP

RATE, START = 250, 5000.0
OFFSETS = [0, 0.5, -0.5, 1, -1, 20, -20, -START, 1.7e9]


def chunks(size=32, seconds=40):
    """(chunks, samples) times of taking, and each chunk's arrival."""
    taken = START + np.arange(seconds * RATE // size * size).reshape(-1, size) / RATE
    return taken, taken[:, -1] + np.random.default_rng(0).exponential(0.002, len(taken))


def newest(stamps, arrivals, clock=None):
    clock, arrivals = clock or SignalClock(RATE), np.maximum.accumulate(arrivals)
    return np.array([clock.times(*each)[-1] for each in zip(stamps, arrivals, strict=True)])


@pytest.mark.parametrize("size", [1, 32, 125])
@pytest.mark.parametrize("offset", OFFSETS)
def test_samples_are_timed_whatever_their_stamps_count_from(offset, size):
    taken, arrivals = chunks(size)
    errors = newest(taken + offset, arrivals) - taken[:, -1]
    assert abs(errors[arrivals > START + 5]).max() < (0.01 if offset else 1e-9)


@pytest.mark.parametrize("origin", [0, -START])
@pytest.mark.parametrize(("lost", "every", "size"), [(1, 20, 32), (0.4, 9, 5), (45, 15, 32)])
def test_a_sender_that_counts_is_fresh_again_after_each_dropout(lost, every, size, origin):
    counted, arrivals = chunks(size)
    dropouts, since = np.divmod(counted[:, -1] - START, every)
    arrivals += lost * dropouts
    ages = arrivals - newest(counted + origin, arrivals)
    assert ages[since > 4].max() < 0.1
    assert ages[(since < 1) & (dropouts > 0)].min() > MAX_GAP


def test_many_small_dropouts_do_not_add_up():
    counted, arrivals = chunks(16, 120)
    arrivals += 0.064 * ((counted[:, -1] - START) // 4)
    assert (arrivals - newest(counted, arrivals)).max() < MAX_GAP


BACKLOGS = {  # the delay, at so many seconds
    "let go at once": ([10, 10.01, 15], [0, 5, 0]),
    "drains slowly": ([10, 10.01, 40], [0, 2, 0.5]),
    "drains from the start": ([0, 40], [4, 0.5]),
    "grows": ([10, 40], [0, 3]),
    "grows after a silence": ([10, 10.01, 40], [0, 1, 3]),
    "grows, then stays": ([10, 20], [0, 1]),
}


@pytest.mark.parametrize("size", [4, 32])
@pytest.mark.parametrize("way", BACKLOGS)
def test_a_backlog_stays_late(way, size):
    taken, arrivals = chunks(size)
    arrivals += np.interp(taken[:, -1] - START, *BACKLOGS[way])
    assert (newest(taken, arrivals) - taken[:, -1]).max() < 0.05


@pytest.mark.parametrize("jump", [-3600, -0.5, 0.5, 3600])
def test_a_wall_clock_that_is_set_changes_nothing(jump):
    taken, arrivals = chunks(4)
    stamps = taken + 1.7e9 + jump * (taken[:, -1:] > START + 10)
    assert abs(newest(stamps, arrivals) - taken[:, -1]).max() < 0.02


def test_counting_at_a_declared_rate_is_mended_by_the_true_one():
    taken, arrivals = chunks()
    counted = START + (taken - START) * RATE / 256
    assert abs(newest(counted, arrivals, SignalClock(RATE, 256)) - taken[:, -1]).max() < 0.15


def cue_errors(eeg_offset, marker_offset, with_chunks):
    taken, arrivals = chunks(64)
    eeg, markers, cues, errors = SignalClock(RATE), MarkerClock(), START + np.arange(1, 40, 4), []
    for times, arrival in zip(taken, arrivals, strict=True):
        eeg.times(times + eeg_offset, arrival)
        timing = eeg.timing()
        for cue in cues[(cues >= times[0]) & (cues <= times[-1])]:
            came = arrival if with_chunks else cue + 0.002
            errors.append(markers.times(np.array([cue + marker_offset]), came, timing)[0] - cue)
    return np.abs(errors)


@pytest.mark.parametrize("offset", OFFSETS)
def test_markers_that_come_with_the_eegs_chunks_share_its_clock(offset):
    assert cue_errors(offset, offset, with_chunks=True).max() < 0.02


@pytest.mark.parametrize("eeg_offset", OFFSETS)
def test_each_stream_may_have_a_clock_of_its_own(eeg_offset):
    for marker_offset in OFFSETS:
        assert cue_errors(eeg_offset, marker_offset, with_chunks=False).max() < 0.02


def test_a_marker_that_is_held_up_keeps_its_stamp():
    clock = MarkerClock()
    clock.times(np.array([10.0]), 10.001, Timing())
    assert clock.times(np.array([14.0]), 16.0, Timing()) == 14


def test_uneven_stamps_do_not_hide_a_backlog():
    taken, arrivals = chunks(5)
    stamps = taken - 0.08 * (np.arange(len(taken)) % 5 == 0)[:, None]
    arrivals += np.interp(taken[:, -1] - START, *BACKLOGS["grows"])
    assert (newest(stamps, arrivals) - taken[:, -1]).max() < 0.05
