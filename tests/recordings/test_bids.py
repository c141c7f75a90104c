import numpy as np
import pytest

from bci_online.eeg.recording import Reading, Trial
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.files import NAMES, WRITERS, cues, eeg, noted, write_edf

EVENTS = (
    "onset\tduration\ttrial_type\tvalue\n"
    "0.5\t2\tright_hand\t1\n1.5\tn/a\tblink\t9\nn/a\tn/a\tleft_hand\t2\n2.5\t1.5\tleft_hand\t2\n"
)
TRIALS = (Trial(64, "right", 2), Trial(320, "left", 1.5))


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.set", "a.gdf.gz"])
def test_the_tables_beside_any_format_give_its_cues_and_types(name, tmp_path):
    path = WRITERS[name](tmp_path / f"sub-1_task-mi_eeg{name[1:]}", eeg())
    (tmp_path / "sub-1_task-mi_events.tsv").write_text(EVENTS)
    channels = "name\ttype\tstatus\nC4\tEEG\tbad\nCz\tEMG\tgood\nC3\tEEG\tgood\n"
    (tmp_path / "sub-1_task-mi_channels.tsv").write_text(channels)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.signal, eeg()[[0, 2]], atol=0.002)
    assert recording.trials == TRIALS and noted(recording, "marks as bad: C4")
    by_value = read_recording(path, Reading(events={"1": "feet", "2": "tongue"}))
    assert cues(by_value) == [(64, "feet"), (320, "tongue")]


def test_a_table_higher_up_serves_the_runs_that_its_name_fits(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    saved = EVENTS.replace("\t", ";").replace(".", ",")
    (tmp_path / "task-mi_events.tsv").write_text(saved, "utf-16", newline="\r\n")
    for task, trials in (("mi", TRIALS), ("rest", ())):
        path = write_edf(folder / f"sub-1_task-{task}_run-2_eeg.edf", eeg())
        assert read_recording(path).trials == trials


def test_the_files_own_cues_stay_if_the_table_has_none(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\ttrial_type\n1\tstimulus\n")
    recording = read_recording(WRITERS["a.edf"](tmp_path / "a.edf", eeg()))
    assert (recording.channels, cues(recording)) == (NAMES, [(128, "left"), (384, "right")])


def test_a_bad_line_is_named_and_a_table_of_another_name_is_pointed_at(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg())
    (tmp_path / "a-markers.csv").write_text(EVENTS.replace("2.5", "soon"))
    assert noted(read_recording(path), "a-markers.csv")
    (tmp_path / "a-markers.csv").rename(tmp_path / "a_events.tsv")
    with pytest.raises(InputError, match=r"Line 5 of a_events\.tsv has 'soon'"):
        read_recording(path)
