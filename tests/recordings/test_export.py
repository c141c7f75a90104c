"""Recordings that go to MNE or to BIDS, and come back."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.eeg.recording import OtherChannel, Others, Reading
from bci_online.options import flag_of
from bci_online.recordings.read import read_recording
from bci_online.recordings.to_mne import to_mne
from tests.decoding.test_model_file import FIXTURES
from tests.session.test_replay import day  # noqa: F401
from tests.support import files
from tests.support.recorded import write_recording
from tests.support.running import Running
from tests.support.senders import Amplifier, Stream

CHANNELS = ("C3", "Cz", "C4")


def simulated(trials=10, seed=0):
    return Simulator(CHANNELS, 125, ("left", "right"), seed).record(trials)


def own_classes(folder, **others):
    recording = simulated()
    names = {"left": "Füße", "right": "T1", "rest": "rest"}
    names |= others
    trials = tuple(replace(each, label=names[each.label]) for each in recording.trials)
    return write_recording(folder / "own.xdf", replace(recording, trials=trials)), {}


def with_a_gap_and_missing_values(folder):
    recording = simulated()
    signal, stamps = recording.signal, np.arange(recording.signal.shape[1]) / 125
    signal[0, 900:950], signal[1, -9:], stamps[3000:] = np.nan, np.nan, stamps[3000:] + 2
    markers = [(stamps[each.cue], each.label, each.cue) for each in recording.trials]
    files.write_xdf(folder / "gap.xdf", signal, stamps, markers, CHANNELS, 125, "microvolts")
    return folder / "gap.xdf", {}


def unlabelled_and_rejected(folder):
    recording = simulated()
    cues = [(each.cue, 783 if n % 3 else 769) for n, each in enumerate(recording.trials)]
    events = sorted([*cues, (cues[3][0] - 100, 1023)])
    files.write_gdf(folder / "a.gdf", recording.signal, CHANNELS, events, rate=125)
    return folder / "a.gdf", {}


def cut_out(folder):
    recording = simulated()
    cut = [recording.signal[:, each.cue :][:, :500] for each in recording.trials[:-1]]
    files.write_npz(folder / "a.npz", X=np.array(cut), y=[1, 2] * 4 + [1])
    return folder / "a.npz", {
        "rate": 125,
        "names": ",".join(CHANNELS),
        "cue_at": -0.4,
        "events": "1=left,2=right",
    }


def classes_that_look_like_none(folder):
    return own_classes(folder, left="none", right="bad_hand")


KINDS = [
    classes_that_look_like_none,
    own_classes,
    with_a_gap_and_missing_values,
    unlabelled_and_rejected,
    cut_out,
]


def check_the_same(again, recording):
    rounded = [
        replace(each, seconds=round(each.seconds, 3)) for each in again.trials
    ]  # FIF's are 32 bits
    assert recording.trials and rounded == list(recording.trials)
    assert (again.gaps, again.cut_out) == (recording.gaps, recording.cut_out)
    np.testing.assert_allclose(again.signal, recording.signal, atol=1e-3)


def validate(folder):
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run([validator, folder, "--json"], capture_output=True, text=True)
    issues = json.loads(done.stdout)["issues"]["issues"]
    assert not [each for each in issues if each["severity"] == "error"] and not done.returncode


@pytest.mark.parametrize("kind", KINDS)
def test_a_raw_gives_the_same_trials_also_from_its_own_file(kind, tmp_path):
    path, options = kind(tmp_path)
    raw = (recording := bci.read(path, **options)).to_mne()
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    saved = [] if kind is cut_out else [tmp_path / "a_raw.fif"]  # FIF has no time before its start
    for source in (raw, *saved):
        check_the_same(bci.read(source)._read, recording._read)


def test_no_epoch_or_filter_runs_across_lost_samples(tmp_path):
    raw = bci.read(with_a_gap_and_missing_values(tmp_path)[0]).to_mne()
    events = [[sample, 0, 1] for sample in (900, 2000, 2990)]
    epochs = mne.Epochs(raw, events, tmin=0, tmax=0.5, baseline=None, verbose="error")
    assert epochs.drop_bad(verbose="error").events[:, 0].tolist() == [2000]
    changed = raw.copy().apply_function(lambda row: np.r_[row[:3000], 2 * row[3000:]])
    first, second = (e.filter(8, 30, verbose="error").get_data() for e in (raw, changed))
    assert np.isfinite(first[:, :900]).all() and np.array_equal(
        first[:, 950:3000], second[:, 950:3000]
    )


@pytest.mark.slow
def test_bids_is_valid_and_reads_back_the_same(day, cli, tmp_path):  # noqa: F811
    for number, kind in enumerate(KINDS, 1):
        path, options = kind(tmp_path)
        typed = [word for name, value in options.items() for word in (flag_of(name), value)]
        cli("export", path, "--bids", "set", *typed)
        [written] = (tmp_path / "set" / f"sub-{number:02}").glob("eeg/*.vhdr")
        check_the_same(read_recording(written), bci.read(path, **options)._read)
    own = "export", day[1], FIXTURES / "recording-v1.xdf", "--bids", "set", "--subject", "ada"
    cli(*own)
    filled = {}
    for path, old, new in [("tsv", "ada\tn/a", "ada\t34"), ("json", "at time of testing", "now")]:
        text = (path := tmp_path / f"set/participants.{path}").read_text("utf-8")
        filled[path] = text.replace(old, new)
        assert path.write_text(filled[path], "utf-8") and old in text
    cli(*own)  # which adds runs, and replaces nothing
    assert all(path.read_text("utf-8") == text for path, text in filled.items())
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert "no such file" in cli("export", day[1], "absent.edf", "--bids", "set", code=2).stderr
    assert "one person at a time" in cli("export", "set", "--bids", "all", code=2).stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before
    assert len([*tmp_path.glob("set/sub-ada/eeg/*.vhdr")]) == 4
    assert "pick/ann" in next(tmp_path.glob("set/sub-ada/eeg/*run-1_events.tsv")).read_text()
    validate(tmp_path / "set")


@pytest.mark.slow
def test_bids_gives_the_same_scores(data, cli, tmp_path):
    runs = [data / "physionet" / f"S001R{number:02}.edf" for number in (4, 8, 12)]
    cli("export", *runs, "--bids", "set")
    copies = sorted(tmp_path.glob("set/sub-01/eeg/*.vhdr"))
    model = bci.train(runs[:2], recipe="log-variance")
    again = bci.train(copies[:2], recipe="log-variance")
    for key in ("trials", "accuracy", "hits", "false_per_minute"):
        assert again.scores[key] == model.scores[key]
        assert bci.evaluate(again, copies[2])[key] == bci.evaluate(model, runs[2])[key]


@pytest.mark.slow
def test_an_anonymous_set_has_no_date_name_or_text(day, cli, tmp_path):  # noqa: F811
    cli("export", day[1], "--bids", "set", "--anonymous")
    date = f"{bci.read(day[1]).to_mne().info['meas_date']:%Y}"
    for path in (each for each in tmp_path.glob("set/sub-*/**/*.*") if each.suffix != ".eeg"):
        assert not {"ada", "ann", "yes", "tea", date} & {
            *re.findall(r"[a-z]+|\b(?<!\.)\d{4}(?=\d{16}|-)", path.read_text().lower())
        }, path
    assert "\tpick\t" in next(tmp_path.glob("set/**/*_events.tsv")).read_text()
    validate(tmp_path / "set")


def test_nor_a_clock_or_a_command_of_its_own():
    channels = OtherChannel("VEOG", "eog", "microvolts"), OtherChannel("unix", "misc", "")
    recording = replace(own := simulated(), others=Others(channels, own.signal[:2]))
    common = {"state": "ok", "probabilities": {"left": 1.0}}
    messages = [common | {"sample": n, "command": c} for n, c in enumerate(["left", "call_ann"])]
    raw = to_mne(recording, messages, anonymous=True)
    picks = [each for each in raw.annotations.description if each.startswith("pick")]
    assert raw.ch_names == [*CHANNELS, "VEOG"] and picks == ["pick/left", "pick"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--bids", "set", "--subject", "Ann Lee"], "is no label of BIDS"),
        (["--bids", "."], "holds other things"),
        (["absent.edf", "--bids", "set"], "no such file"),
        ([], "recordings and --bids"),
    ],
)
def test_a_refused_export_writes_nothing(words, cause, cli, tmp_path):
    path, _ = own_classes(tmp_path)
    assert cause in cli("export", path, *words, code=2).stderr
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.slow
def test_other_channels_are_recorded_apart_and_a_replay_keeps_them(own, cli, model, tmp_path):
    sent = Stream(channels=("EOG left", *model.channels, "counter"), unit="volts", scale=1e-6)
    own(Amplifier(sent))
    live = "run", "simulator", "--source", f"lsl:{sent.name}", "--record", tmp_path / "live.xdf"
    with Running(*live) as service:
        service.next(state="ok")
    cli(
        *live[:3],
        "live.xdf",
        "--speed",
        "max",
        "--zmq",
        "tcp://127.0.0.1:*",
        "--record",
        "again.xdf",
    )
    for name in ("live.xdf", "again.xdf"):
        raw = (recording := bci.read(tmp_path / name)).to_mne()
        assert recording.channels == model.channels
        assert raw.ch_names[-2:] == ["EOG left", "counter"]
        assert raw.get_channel_types()[-3:] == ["eeg", "eog", "misc"]
        fewer = read_recording(tmp_path / name, Reading(channels=CHANNELS), with_others=True)
        assert {"EOG left", "Pz"} < {each.name for each in fewer.others.channels}
        # The stand-in counts from 1 to 255 on both.
        counted = raw.get_data(["EOG left", "counter"])
        assert np.allclose(*counted) and set(np.diff(counted[1]).round()) == {1, -254}
