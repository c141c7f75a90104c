"""Files that do not hold what their headers promise, and tables in PhysioNet's manner."""

import edfio
import numpy as np
import pytest

import bci_online as bci
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.files import NAMES, cues, eeg, noted, write_edf


def write(path, signal, most=187_500):
    """With a converter's range of ± `most` µV."""
    bdf = path.suffix == ".bdf"
    File, Signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    known = {"physical_dimension": "uV", "physical_range": (-most, most)}
    File([Signal(x, 128, label=n, **known) for n, x in zip(NAMES, signal, strict=True)]).write(path)
    return path


@pytest.mark.parametrize(("name", "most"), [("a.bdf", 400_000), ("a.edf", 8000)])
@pytest.mark.parametrize("filler", [1, 100])
def test_the_zeros_that_fill_a_last_record_are_no_signal(name, most, filler, tmp_path):
    signal = eeg() + np.array([[5000], [0], [-7000]])
    assert np.isfinite(read_recording(write(tmp_path / name, signal, most)).signal).all()
    signal[:, -filler:] = 0
    recording = read_recording(write(tmp_path / name, signal, most))
    signal[:, -filler:] = np.nan
    np.testing.assert_allclose(recording.signal, signal, atol=0.3)


@pytest.mark.parametrize(("name", "most"), [("a.bdf", 187_500), ("a.bdf", 15_686), ("a.edf", 1200)])
def test_whole_microvolts_in_the_place_of_counts(name, most, tmp_path):
    np.testing.assert_allclose(
        read_recording(write(tmp_path / name, eeg() / 4, most)).signal, eeg() / 4, atol=0.05
    )
    step = most / 2 ** (23 if name == "a.bdf" else 15)
    path = write(tmp_path / name, eeg() * step, most)
    np.testing.assert_allclose((recording := read_recording(path)).signal, eeg(), atol=1.1)
    assert noted(recording, "--unit uV overrides")
    np.testing.assert_allclose(
        read_recording(path, Reading(unit="uV")).signal, eeg() * step, atol=step
    )


@pytest.mark.parametrize(("name", "most"), [("a.bdf", 187_500), ("a.bdf", 15_686), ("a.edf", 3000)])
def test_mirrored_bits_are_refused(name, most, tmp_path):
    whole = write(tmp_path / name, eeg(), most).read_bytes()
    bits = np.unpackbits(np.frombuffer(whole[1024:], np.uint8))
    (tmp_path / name).write_bytes(whole[:1024] + np.packbits(bits, bitorder="little").tobytes())
    with pytest.raises(InputError, match=r"noise.*mirrored"):
        read_recording(tmp_path / name)


def test_noise_over_a_converters_whole_range_is_refused(tmp_path):
    noise = np.random.default_rng(0).uniform(-1, 1, (3, 640))
    with pytest.raises(InputError, match="noise"):
        read_recording(write(tmp_path / "a.bdf", 187_500 * noise))
    assert read_recording(write(tmp_path / "a.bdf", 20 * noise, 20)).unit == "µV"


@pytest.mark.parametrize(
    ("heading", "unit", "time"),
    [
        ("Elapsed time", "hh:mm:ss.mmm", lambda t: f"'{t // 60:.0f}:{t % 60:06.3f}'"),
        ("Elapsed time", "hh:mm:ss.mmm", lambda t: f"'1:{t // 60:02.0f}:{t % 60:06.3f}'"),
        (
            "Time and date",
            "hh:mm:ss.mmm",
            lambda t: f"'[9:0{t // 60:.0f}:{t % 60:06.3f} 1/08/2009]'",
        ),
        ("Elapsed time", "seconds", lambda t: f"{t:.3f}"),
        ("Elapsed time", "minutes", lambda t: f"'{t / 60:.6f}'"),
        ("sample interval", "0.00625 sec", lambda t: f"{t * 160:.0f}"),
    ],
)
@pytest.mark.parametrize(("samples", "separator"), [(800, ";"), (12_000, ",")])
def test_apostrophes_units_and_times(heading, unit, time, samples, separator, tmp_path):
    signal = eeg(samples=samples).round(2)
    rows = [[f"'{name}'" for name in (heading, "C3..", "Cz..", "C4..", "label")]]
    rows += [[f"'{name}'" for name in (unit, "uV", "mV", "uV", "")]]
    for i, (a, b, c) in enumerate(signal.T):
        label = "'left'" if i == 700 else "''"
        rows.append([time(i / 160), f"{a}", f"'{b / 1000:.5f}'", f"{c}", label])
    (path := tmp_path / "a.csv").write_text("".join(separator.join(row) + "\n" for row in rows))
    recording = read_recording(path)
    np.testing.assert_allclose(recording.signal, signal)
    assert (recording.channels, recording.rate, recording.gaps) == (NAMES, 160, ())
    assert cues(recording) == [(700, "left")]


def test_events_in_the_order_of_mne(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg(), notes=[(1, 0, "1"), (3, 0, "2")])
    assert cues(bci.read(path, events={"left_hand": 1, "jump": 2})) == [
        (128, "left"),
        (384, "jump"),
    ]
    with pytest.raises(InputError, match="one code to two classes"):
        bci.read(path, events={"left": 1, "right": 1})
    with pytest.warns(UserWarning, match="None of the events.*Its events are 1, 2"):
        bci.read(path, events={"left": 7})
    write_edf(path, eeg(), notes=[(1, 0, "left"), (3, 0, "1")])
    assert noted(bci.read(path, events={"left": 1}), "become the classes 1")
