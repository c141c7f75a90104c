import numpy as np
import pytest

from bci_online.eeg.classes import cue_class
from bci_online.recordings.cues import label_runs, trigger_events


@pytest.mark.parametrize(
    "marker",
    [
        769,
        769.0,
        np.int32(769),
        "769.000000",
        b"769",
        " Left\0",
        "left_hand",
        "Left.",
        "OVTK_GDF_Left",
        "0x301",
    ],
)
def test_spellings_of_a_known_cue(marker):
    assert cue_class(marker) == "left"


@pytest.mark.parametrize("marker", [2, "2.000000000000000", "Stimulus/S  2", "S2", b"2"])
def test_given_events_match_however_written(marker):
    assert cue_class(marker, {"2.0": "hum"}) == "hum"


@pytest.mark.parametrize("marker", [768, 783, "", b"\xff\xfe", np.nan, "1e999", "leftover", 1])
def test_other_markers_are_no_cues(marker):
    assert cue_class(marker) is None


def test_an_accent_matches_however_it_is_composed():
    assert cue_class("pie\u0301", {"pi\xe9": "feet"}) == "feet"


def test_given_events_win_over_known_ones():
    assert cue_class("OVTK_GDF_Left", {"769": "feet"}) == "feet"


def test_a_trigger_fires_once_for_each_value_it_takes_up():
    events = trigger_events(np.array([3, 0, 1, 1, 2, np.nan, 2, 0]))
    assert [event[:2] for event in events] == [(0, "3"), (2, "1"), (4, "2"), (6, "2")]


def test_zero_is_idle_between_marks_and_a_label_between_stretches():
    assert [event.name for event in label_runs(enumerate("0010020"), 7)] == ["1", "2"]
    runs = label_runs(enumerate("00111"), 5)
    assert [(event.name, event.samples) for event in runs] == [("0", 2), ("1", 3)]
