import re

import numpy as np
import pytest

from bci_online.eeg.recording import Reading, Trial
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.files import NAMES, cues, eeg, noted, write_table

AT_128 = Reading(rate=128.0)
SIGNAL = eeg() + np.array([[0], [20_000], [-3000]])


def table(path, *columns, header="", separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text(header + "\n".join(rows) + "\n", encoding="utf-8")
    return path


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: ("Müller’s run\n" + text).replace("\n", "\r\n").encode("cp1252"),  # noqa: RUF001
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "aligned": lambda text: text.replace(",", "   "),
    "spaced": lambda text: text.replace(",", " , "),
    "decimal commas": european,
    "decimal commas and commas": lambda text: text.replace(",", ", ").replace(".", ","),
    "quoted": lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', european(text)).replace(";", ","),
    "thousands": lambda text: re.sub(r"(\d)(\d{3},)", r"\1.\2", european(text)),
    "quoted thousands": lambda text: re.sub(r"(-?\d+)(\d{3}\.\d+)", r'"\1,\2"', text),
    "row of dashes": lambda text: text.replace("Marker\n", "Marker\n(s),-,-,-,-\n"),
    "minus signs": lambda text: text.replace("-", "−"),
    "title": lambda text: "sep=,\nSession 3,,,,\nAge,31,,,\n\n" + text,
    "commented header": lambda text: "# " + text,
    "empty rows": lambda text: text.replace("\n", "\n\n", 9).replace("\n2.", "\n,,,,\n2.", 1),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "no last line end": lambda text: text.rstrip(),
    "cut-off line": lambda text: text + "5.000000,12.5",
    "footer": lambda text: text + "End of export\n",
    "blank for no marker": lambda text: text.replace(",0\n", ",\n"),
    "units": lambda text: text.replace("C3,Cz,C4", "C3 (µV),Cz [uV],C4_uV"),
    "row of units": lambda text: text.replace("Marker\n", "Marker\ns,uV,uV,uV,\n"),
}


@pytest.mark.parametrize("way", SAVED)
def test_text_as_people_save_it_reads_as_the_clean_file(way, tmp_path):
    path = write_table(tmp_path / "a.csv", SIGNAL)
    saved = SAVED[way](path.read_text())
    path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert (recording.channels, recording.rate) == (NAMES, 128)
    assert cues(recording) == [(128, "left"), (384, "right")]


def test_a_last_line_cut_inside_its_last_number_is_left_out(tmp_path):
    path = tmp_path / "a.txt"
    np.savetxt(path, SIGNAL.T, "%.3f")
    path.write_text(path.read_text()[:-7])
    recording = read_recording(path, AT_128)
    np.testing.assert_array_equal(recording.signal, SIGNAL[:, :-1])
    assert noted(recording, "last line")


@pytest.mark.parametrize("header", ["", "0,1,2\n", "My session,,\n", "sep=,\n"])
def test_a_bare_table_names_every_missing_option(header, tmp_path):
    path = table(tmp_path / "a.csv", *SIGNAL, header=header)
    with pytest.raises(InputError, match=r"--rate.*--names.*--unit.*--events"):
        read_recording(path)
    np.testing.assert_array_equal(read_recording(path, AT_128).signal, SIGNAL)


@pytest.mark.parametrize("line", ["1,2", "1,oops,3", "1,2,3,4", "#DIV/0!,2,3", '1,"2,5",3'])
def test_a_bad_line_is_named(line, tmp_path):
    path = table(tmp_path / "a.csv", *SIGNAL)
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:499], line, *lines[499:]]))
    with pytest.raises(InputError, match="Line 500"):
        read_recording(path, AT_128)


def test_an_empty_cell_is_masked(tmp_path):
    column = [*SIGNAL[1, :5], "", "NA", *SIGNAL[1, 7:]]
    recording = read_recording(table(tmp_path / "a.csv", SIGNAL[0], column, SIGNAL[2]), AT_128)
    assert np.argwhere(np.isnan(recording.signal)).tolist() == [[1, 5], [1, 6]]


def test_without_a_header_a_counter_and_a_column_of_codes_are_not_eeg(tmp_path):
    counter, codes = np.delete(np.arange(645), range(300, 305)) % 256, np.zeros(640, int)
    codes[400] = 770
    recording = read_recording(table(tmp_path / "a.csv", counter, *SIGNAL, codes), AT_128)
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert (recording.gaps, cues(recording)) == ((300,), [(400, "right")])


def test_a_label_column_gives_cues_with_their_lengths(tmp_path):
    labels = ["Rest"] * 128 + ["Left"] * 384 + ["Rest"] * 128
    path = table(
        tmp_path / "a.csv", *SIGNAL, labels, header="Sampling rate: 128 Hz\nT3,T7x,T8,Doing\n"
    )
    recording = read_recording(path)
    assert recording.trials == (Trial(0, "rest", 1), Trial(128, "left", 3), Trial(512, "rest", 1))
    assert recording.channels == ("T3", "T8")


@pytest.mark.parametrize(
    "times",
    [
        np.arange(640) / 250,
        np.arange(640) * 4,
        1_700_000_000_000 + np.arange(640) // 10 * 40,
        np.datetime64("2024-05-01T10:00:00.000") + np.arange(640) * 4,
    ],
)
def test_the_rate_is_inferred_from_times(times, tmp_path):
    recording = read_recording(table(tmp_path / "a.csv", times, *SIGNAL, header="time,C3,Cz,C4\n"))
    assert (recording.rate, recording.channels, recording.gaps) == (250, NAMES, ())


def test_times_show_a_gap_and_mere_counts_give_no_rate(tmp_path):
    times = np.arange(640) / 128 + (np.arange(640) >= 200)
    assert read_recording(table(tmp_path / "a.csv", times, *SIGNAL, header="t,a,b,c\n")).gaps == (
        200,
    )
    with pytest.raises(InputError, match="--rate"):
        read_recording(table(tmp_path / "a.csv", range(640), *SIGNAL, header="time,a,b,c\n"))


@pytest.mark.parametrize("count", [4, 8, 16])
def test_the_oldest_openbci_gui_with_bunched_stamps_a_rail_and_offsets(count, tmp_path):
    signal = eeg(count) + 60_000
    signal[1] = -187500.02
    header = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    clock = [f"12:00:{i // 250:02}.000" for i in range(640)]
    columns = np.arange(640) % 256, *signal, *np.zeros((3, 640)), clock
    recording = read_recording(table(tmp_path / "a.txt", *columns, header=header, separator=", "))
    np.testing.assert_array_equal(recording.signal, signal)
    assert (recording.rate, recording.gaps) == (250, ())


def test_a_unicorn_table_without_its_header(tmp_path):
    columns = *eeg(14), [100] * 640, range(5000, 5640), [1] * 640
    recording = read_recording(table(tmp_path / "a.csv", *columns))
    np.testing.assert_array_equal(recording.signal, eeg(14)[:8])
    assert (recording.rate, recording.channels[:2]) == (250, ("Fz", "C3"))


def test_openvibes_csv_dates_its_events(tmp_path):
    codes, dates = [""] * 640, [""] * 640
    codes[96], dates[96] = "768:769", "0.75:0.875"
    header = "Time:128Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration\n"
    columns = np.arange(640) / 128, np.arange(640) // 32, *SIGNAL, codes, dates, [""] * 640
    recording = read_recording(table(tmp_path / "a.csv", *columns, header=header))
    assert (recording.channels, recording.rate, cues(recording)) == (NAMES, 128, [(112, "left")])


def test_brainflows_own_file_needs_its_board(tmp_path):
    from brainflow.data_filter import DataFilter

    rows, path = np.zeros((24, 640)), tmp_path / "a.csv"
    rows[0], rows[1:12], rows[22] = np.arange(640) % 256, eeg(11), 1.7e9 + np.arange(640) / 250
    rows[23, 50] = 769
    DataFilter.write_file(rows, str(path), "w")
    recording = read_recording(path, Reading(board="cyton"))
    np.testing.assert_array_equal(recording.signal, rows[1:9])
    assert (recording.channels[2], recording.rate, cues(recording)) == ("C3", 250, [(50, "left")])
    assert read_recording(path, remembered=recording.reading).channels == recording.channels
    for board, words in (
        (None, "--board cyton"),
        ("ganglion", "24 columns"),
        ("toaster", "devices"),
    ):
        with pytest.raises(InputError, match=words):
            read_recording(path, Reading(board=board))
