"""Real recordings, against what is known about them."""

import json
import runpy
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from bci_online.cli import main
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from bci_online.recordings.summary import summarise
from tests.support.files import noted

BRAINVISION = "test_old_layout_latin1_software_filter.vhdr"
# EEG channels, rate, samples, and some of the events
FORMATS = {
    "graz_paradigm.gdf": (4, 256, 97_419, {"769": 20, "770": 20}),
    "no_unit.gdf": (13, 512, 49_664, {}),
    "no_event_table.gdf": (2, 256, 16_040, {}),
    "openvibe.gdf": (1, 512, 65_280, {"33025": 10}),
    "version_2.gdf": (11, 128, 1664, {"516": 97}),
    "status_channel.bdf": (3, 500, 5000, {"1": 7, "2": 1, "4": 1}),
    "duplicate_labels.edf": (3, 250, 2500, {}),
    "mixed_rates.edf": (2, 100, 11_000, {}),
    "utf8_annotations.edf": (10, 200, 2000, {"仰卧": 1}),
    BRAINVISION: (25, 250, 251, {}),
    "biosig_s_hdr.mat": (13, 512, 30_720, {"770": 4}),
    "openvibe_export.mat": (15, 125, 15_520, {"770": 5, "772": 5}),
    "fieldtrip_v73.mat": (124, 400, 2001, {}),
    "openbci_gui_old.txt": (8, 250, 2500, {}),
    "openbci_gui_v5.txt": (8, 250, 2500, {}),
    "openbci_gui_v6.txt": (8, 250, 2500, {}),
    "unicorn_recorder.csv": (8, 250, 2500, {}),
    "label_column.csv": (8, 250, 10_000, {"Rest": 2, "Left": 1, "Right": 1}),
    "minimal.xdf": (3, 10, 9, {"Hello": 2}),
    "clock_resets.xdf": (8, 100, 27_815, {"XXX": 33}),
    "empty_streams.xdf": (1, 1, 10, {}),
}
OPENBCI = Reading(channels=("1-11",), events={"1": "rest", "2": "left", "3": "right"}, task=5.5)


def summary_of(path):
    return summarise(read_recording(path, all_eeg=True))


@pytest.mark.parametrize("name", FORMATS)
def test_shape_and_events(name, data):
    found = summary_of(data / "formats" / name)
    assert (len(set(found.channels)), found.rate, found.samples) == FORMATS[name][:3]
    assert FORMATS[name][3].items() <= found.events.items()


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("graz_paradigm.gdf", [2.7, 2.1, 2.7, 2.4]),
        ("no_unit.gdf", [33]),
        *((f"openbci_gui_{version}.txt", [14]) for version in ("old", "v5", "v6")),
    ],
)
def test_amplitudes(name, levels, data):
    found = summary_of(data / "formats" / name)
    assert found.rms_uv[: len(levels)] == pytest.approx(levels, rel=0.05)
    assert noted(found, "inferred") == (name == "no_unit.gdf")


@pytest.mark.parametrize("name", ["header_only.gdf", "annotations_only.edf"])
def test_files_without_samples_are_refused(name, data):
    with pytest.raises(InputError, match="no samples"):
        read_recording(data / "formats" / name)


@pytest.mark.parametrize(("name", "count"), [("reported", 34), ("reported-2", 6)])
def test_the_layouts_that_people_reported(name, count, data, monkeypatch, capsys):
    """By the folder's own check, with `inspect` run in this process to save its starts."""

    def run(arguments, **_):
        monkeypatch.setattr(sys, "argv", arguments)
        with pytest.raises(SystemExit) as stop:
            main()
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    check = runpy.run_path(data.parent / "bin" / "check-reported")
    monkeypatch.setattr(subprocess, "run", run)
    folder = data / name
    entries = json.loads((folder / "right.json").read_text("utf-8"))
    faults = {
        entry["file"]: check["faults"](
            ["bci-online"], folder / entry["file"], entry.get("options", []), entry["expect"]
        )
        for entry in entries
    }
    assert len(faults) >= count
    assert {file: found for file, found in faults.items() if found} == {}


def test_the_label_column_and_its_flat_channels(data):
    recording = read_recording(data / "formats" / "label_column.csv")
    assert [trial.label for trial in recording.trials] == ["rest", "left", "right", "rest"]
    assert summarise(recording).bad_channels == {f"Channel {n}": "flat" for n in (3, 4, 5)}


def test_every_marker_survives_a_clock_reset(data):
    recording = read_recording(data / "formats" / "clock_resets.xdf")
    assert sum(recording.events.values()) == 175
    assert not noted(recording, "outside")


def test_late_is_not_lost_on_a_real_openbci(data):
    late, lossy = (read_recording(data / "openbci-xdf" / f"rec0{n}.xdf", OPENBCI) for n in (3, 2))
    assert (late.gaps, bool(lossy.gaps)) == ((), True)
    assert Counter(trial.label for trial in late.trials) == {"left": 10, "right": 10, "rest": 10}


def test_cues_keep_their_spacing_on_a_real_openbci(data):
    import pyxdf

    path = data / "openbci-xdf" / "rec03.xdf"
    markers = pyxdf.load_xdf(path, select_streams=[{"type": "Markers"}])[0][0]
    shown = markers["time_stamps"][
        np.isin(np.ravel(markers["time_series"]).astype(float), (1, 2, 3))
    ]
    placed = np.array([trial.cue for trial in read_recording(path, OPENBCI).trials]) / 125
    # The stamps of its samples are up to 0.35 s late.
    assert abs(np.diff(placed) - np.diff(shown)).max() < 0.08


def test_physionet(data):
    found = summary_of(data / "physionet" / "S001R06.edf")
    assert (len(found.channels), len(found.used_channels)) == (64, 22)
    assert found.cues == {"feet": 8, "hands": 7, "rest": 15}


def test_graz_2003(data):
    path, labels = (
        data / "graz-2003" / f"{n}.mat" for n in ("dataset_BCIcomp1", "labels_data_set_iii")
    )
    training, test = read_recording(path), read_recording(path, labels=labels)
    for recording in (training, test):
        assert Counter(trial.label for trial in recording.trials) == {"left": 70, "right": 70}
    assert not np.array_equal(training.signal, test.signal)
