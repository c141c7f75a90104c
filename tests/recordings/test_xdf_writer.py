import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_online.eeg.recording import Reading, Trial
from bci_online.errors import InputError
from bci_online.recordings.formats.xdf_chunks import sample_count, whole_chunks
from bci_online.recordings.read import read_recording
from bci_online.recordings.xdf_writer import Tag, XdfWriter
from tests.support.files import NAMES, RATE, eeg, write_own

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "recording-v1.xdf"
# Far too small for EEG, and with every bit in use: nothing may rescale or round it.
SIGNAL = np.random.default_rng(1).normal(0, 1e-5, (3, 256))


def test_the_first_version_of_our_format_still_opens():
    recording = read_recording(VERSION_1)
    assert (recording.channels, recording.rate, recording.gaps) == (NAMES, 128, ())
    assert recording.signal.shape == (3, 256)
    assert recording.signal[:, 255].tolist() == [12.75, 2.125, -3.0]
    assert recording.events == {"left": 1, "rest": 1, "right": 1, "Humming": 1}
    assert recording.trials == (
        Trial(16, "left", 0.5),
        Trial(96, "rest", 0.25),
        Trial(144, None, 0.5),
        Trial(208, "Humming", 0.25),
    )


def test_a_recording_reads_back_bit_for_bit_here_and_in_pyxdf(tmp_path, caplog):
    path = write_own(tmp_path / "a.xdf", SIGNAL)
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.trials == read_recording(VERSION_1).trials
    streams, header = pyxdf.load_xdf(path)
    np.testing.assert_array_equal(streams[0]["time_series"].T, SIGNAL)
    assert streams[0]["footer"]["info"]["sample_count"] == ["256"]
    assert streams[1]["time_series"] == [["left"], ["rest"], ["right"], ["Humming"]]
    assert header["info"]["writer"] == ["bci-online"]
    assert not caplog.records


def test_a_typed_task_wins_over_the_recorded_one():
    assert read_recording(VERSION_1, Reading(task=1.0)).trials[0].seconds == 1


def test_a_recording_cut_off_at_any_byte_keeps_its_whole_chunks(tmp_path):
    path = write_own(tmp_path / "a.xdf", SIGNAL[:, :32])
    content, held, samples = path.read_bytes(), [0] * 4, 0
    for tag, chunk, end in whole_chunks(path):
        held += [samples] * (end - len(held))
        samples += sample_count(chunk) if (tag, chunk[0]) == (Tag.SAMPLES, 1) else 0
    assert samples == 32
    for size, expected in enumerate(held):
        path.write_bytes(content[:size])
        if expected:
            np.testing.assert_array_equal(read_recording(path).signal, SIGNAL[:, :expected])
        else:
            with pytest.raises(InputError):
                read_recording(path)


RECORDER = """
import sys, numpy as np
from bci_online.recordings.xdf_writer import XdfWriter
writer = XdfWriter(sys.argv[1])
stream = writer.add_stream("eeg", "EEG", ["C3"], 250, "double64", "microvolts")
for start in range(0, 10**6, 10):
    writer.write(stream, np.arange(start, start + 10) / 250, np.arange(start, start + 10)[None])
    print(start + 10, flush=True)
"""


def test_a_killed_recorder_loses_nothing_that_it_had_written(tmp_path):
    command = [sys.executable, "-c", RECORDER, tmp_path / "a.xdf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=VERSION_1.parents[2]) as recorder:
        written = [int(recorder.stdout.readline()) for _ in range(100)][-1]
        recorder.kill()
    signal = read_recording(tmp_path / "a.xdf").signal[0]
    assert len(signal) >= written
    np.testing.assert_array_equal(signal, np.arange(len(signal)))


def test_a_full_disk_raises_and_leaves_whole_chunks(tmp_path):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))"
    command = [sys.executable, "-c", full + RECORDER, tmp_path / "a.xdf"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=VERSION_1.parents[2])
    assert "OSError" in result.stderr
    recording = read_recording(tmp_path / "a.xdf")
    assert (recording.signal.shape[1], recording.notes) == (int(result.stdout.split()[-1]), ())


def test_an_existing_file_is_kept_unless_asked(tmp_path):
    path = tmp_path / "a.xdf"
    path.write_text("precious")
    with pytest.raises(InputError, match="--overwrite"):
        XdfWriter(path)
    assert path.read_text() == "precious"
    XdfWriter(path, overwrite=True).close()
    assert path.read_bytes().startswith(b"XDF:")
    with pytest.raises(InputError, match="Choose another path"):
        XdfWriter(tmp_path / "absent" / "a.xdf")


def test_names_stay_text(tmp_path):
    names = ("<b>&amp;", "仰卧", "a\x07b")
    with XdfWriter(tmp_path / "a.xdf") as writer:
        stream = writer.add_stream("</name>", "EEG", names, RATE, "double64", "microvolts")
        writer.write(stream, np.arange(640) / RATE, eeg())
        writer.add_stream("cues", "Markers", ["cue"], 0, "string")
    assert read_recording(tmp_path / "a.xdf").channels == ("<b>&amp;", "仰卧", "ab")


def test_a_newer_format_is_refused(tmp_path):
    newer = VERSION_1.read_bytes().replace(b"<writer_format>1", b"<writer_format>3")
    (tmp_path / "a.xdf").write_bytes(newer)
    with pytest.raises(InputError, match="Upgrade"):
        read_recording(tmp_path / "a.xdf")


def test_the_writer_keeps_nothing(tmp_path):
    with XdfWriter(tmp_path / "a.xdf") as writer:
        stream = writer.add_stream("eeg", "EEG", NAMES, RATE, "double64")
        tracemalloc.start()
        for _ in range(2000):
            writer.write(stream, np.arange(8.0), SIGNAL[:, :8])
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept < 8 * 2000
