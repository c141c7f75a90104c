import numpy as np
import pytest

from bci_online.acquisition.simulator import CHANNELS, Participant
from bci_online.control.check import SignalCheck, measure_levels

RATE = 250
SECONDS = np.arange(RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=RATE)


def eeg(seconds, seed):
    participant = Participant(seed=seed)
    return np.hstack([participant.generate(RATE // 10, "rest") for _ in range(10 * seconds)])


LEVELS = measure_levels(eeg(30, seed=1), RATE)


def test_blinks_offsets_and_drift_are_no_faults():
    signal = eeg(120, seed=2) + np.linspace(60_000, 55_000, 120 * RATE)
    assert np.ptp(np.diff(signal[0, ::25])) > 100  # there are blinks
    checked = SignalCheck(LEVELS, RATE)(signal)
    assert checked.clean.all()
    assert not checked.signal[:, 0].any()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: np.nan, "not finite"),
        (lambda x: -np.inf, "not finite"),
        (lambda x: 187_500.0, "railed"),
        (lambda x: 0.0, "flat"),
        (lambda x: x[0], "flat"),
        (lambda x: np.arange(RATE), "counting"),
        (lambda x: x + 400 * NOISE, "loud"),
        (lambda x: x + 300 * np.sin(2 * np.pi * 50 * SECONDS), "humming"),
        (lambda x: x + 300 * np.sin(2 * np.pi * 60 * SECONDS), "humming"),
    ],
)
def test_a_fault_is_found_within_a_quarter_second_named_and_forgotten(spoil, cause):
    signal, check = eeg(8, seed=3), SignalCheck(LEVELS, RATE)
    signal[3, 3 * RATE : 4 * RATE] = spoil(signal[3, 3 * RATE : 4 * RATE])
    clean = check(signal[:, : 4 * RATE]).clean
    assert clean[: 3 * RATE].all()
    assert not clean[round(3.25 * RATE) :].any()
    assert check.faults() == [None] * 3 + [cause] + [None] * 4
    assert check.reason(CHANNELS).startswith("C4: ")
    after = check(signal[:, 4 * RATE :])
    assert not after.clean[: RATE - 1].any()  # while it is still in the window
    assert after.clean[2 * RATE :].all()
    assert np.abs(after.signal).max() < 5000


def test_half_the_channels_at_zero_are_all_named():
    signal, check = eeg(2, seed=3), SignalCheck(LEVELS, RATE)
    signal[4:] = 0
    check(signal)
    assert check.reason(CHANNELS) == "Pz, PO7, Oz, PO8: flat or stuck"


def test_a_channel_with_only_amplifier_noise_is_flat():
    signal, check = eeg(3, seed=3), SignalCheck(LEVELS, RATE)
    signal[0, 2 * RATE :] = signal[0, 2 * RATE] + 0.1 * NOISE
    check(signal)
    assert check.faults()[0] == "flat"


@pytest.mark.parametrize("hertz", [50, 60])
def test_steady_hum_is_advice_if_a_notch_removes_it(hertz):
    signal = eeg(20, seed=3)
    signal[2:] += 300 * np.sin(2 * np.pi * hertz * np.arange(20 * RATE) / RATE)
    check = SignalCheck(LEVELS, RATE)
    assert check(signal).clean[5 * RATE :].all()
    assert list(check.humming()) == [False] * 2 + [True] * 6
    assert not SignalCheck(LEVELS, RATE, notches=())(signal).clean[RATE:].any()


def test_hum_that_is_steeper_than_any_jump_is_not_cut_out():
    faint = eeg(20, seed=3) / 10
    signal = faint + 300 * np.sin(2 * np.pi * 50 * np.arange(20 * RATE) / RATE)
    checked = SignalCheck(LEVELS / 10, RATE)(signal)
    assert checked.clean[5 * RATE :].all()
    np.testing.assert_allclose(
        np.diff(checked.signal)[:, RATE:], np.diff(signal)[:, RATE:], atol=1e-6
    )
