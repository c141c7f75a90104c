import numpy as np
import pytest

from bci_online.eeg.units import amplitude, infer_unit, microvolts_per
from tests.support.files import RATE, eeg

SPELLINGS = {
    1.0: ["uV", "µV", "μV", "microvolts", "Microvolt", "-6", "[uV]", "ÂµV"],
    1e3: ["mV", "millivolts", "-3"],
    1e6: ["V", "volts", "0"],
    1e-3: ["nV", "-9"],
    0.1: ["0.1 uV", "0.1µV"],
    None: ["", "?", "unknown", "g", "counts", "0 V", "1", "kV"],
}


@pytest.mark.parametrize("factor", SPELLINGS)
def test_spellings(factor):
    assert {microvolts_per(unit) for unit in SPELLINGS[factor]} == {factor}


def test_amplitude_is_of_the_band_alone():
    seconds = np.arange(2500) / 250
    rhythm, hum = (np.sqrt(2) * np.sin(2 * np.pi * hertz * seconds) for hertz in (15, 50))
    signal = np.vstack([10 * rhythm + 500 * hum + 60_000, np.zeros((3, 2500))])
    assert amplitude(signal, 250) == pytest.approx(10, rel=0.02)


def test_dead_and_railed_channels_do_not_sway_the_unit():
    signal = np.vstack([eeg() * 1e-6, np.zeros((8, 640)), np.full((1, 640), -0.1875)])
    assert infer_unit(signal, RATE, None)[0] == 1e6


def test_a_signal_that_says_nothing_keeps_its_stated_unit():
    assert infer_unit(np.zeros((3, 640)), RATE, 1e3) == (1e3, None)
    assert infer_unit(np.empty((3, 0)), RATE, 1e3) == (1e3, None)
