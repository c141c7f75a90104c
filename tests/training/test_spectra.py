"""Where each task shows, and whether it looks like muscle or eye movement."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import Reading, Trial
from bci_online.recordings.read import read_recording
from bci_online.training import report
from bci_online.training.spectra import contrasts, warnings
from bci_online.training.train import train
from scripts.benchmarks.public_sets import cohort, folder

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
real_eeg = pytest.mark.skipif(not folder().is_dir(), reason="needs the public recordings")

CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "Oz")


def simulated(trials=24, rate=125, seed=1, tasks=("left", "right")):
    return Simulator(CHANNELS, rate, tasks, seed).record(trials)


def renamed(recording, **names):
    trials = [replace(t, label=names.get(t.label, t.label)) for t in recording.trials]
    return replace(recording, trials=tuple(trials))


def with_noise(recording, channel, band, size):
    """During the left hand's trials."""
    signal, rate = recording.signal.copy(), recording.rate
    noise = np.random.default_rng(0).normal(0, size, signal.shape[1])
    noise = sosfilt(butter(6, band, "bandpass", fs=rate, output="sos"), noise)
    for trial in recording.trials[::2]:
        during = slice(trial.cue, trial.cue + round(trial.seconds * rate))
        signal[CHANNELS.index(channel), during] += noise[during]
    return replace(recording, signal=signal)


def clearest(recordings):
    return {c.task: c.channels[c.telling[0]] for c in contrasts(recordings)}


def test_each_hand_shows_on_the_other_side():
    left, right = contrasts([simulated()])
    assert "At C4, the signal from" in left.sentence and "weaker than during rest" in left.sentence
    assert "At C3" in right.sentence
    assert warnings([simulated()], ["left", "right", "absent"]) == []


def test_a_task_that_changes_nothing_has_no_electrode_though_its_recording_is_louder():
    loud = simulated(seed=2, tasks=("nothing",))
    [nothing] = contrasts([simulated(), replace(loud, signal=3 * loud.signal)], ["nothing"])
    assert nothing.sentence.startswith("No electrode")


def test_bad_channels_lost_stretches_and_differing_rates_hide_nothing():
    first = simulated()
    first.signal[0] = 5.0
    first.signal[5] += np.random.default_rng(0).normal(0, 2000, first.signal.shape[1])
    first.signal[:, 1000:3000] = np.nan
    second = simulated(6, 250, 2)
    second.signal[0] = np.nan
    assert clearest([first, second]) == {"left": "C4", "right": "C3"}
    assert warnings([first, second], ["left", "right"]) == []
    assert contrasts([replace(first, signal=first.signal * np.nan)]) == []


def test_rest_is_what_was_cued_or_else_the_pauses_and_never_an_unlabelled_trial():
    noisy = with_noise(simulated(), "Cz", (25, 55), 100)
    [paused] = contrasts([renamed(noisy, left=None)], local=False)
    [cued] = contrasts([renamed(noisy, left="rest")], local=False)
    assert abs(paused.change(31, 45)[0][2]) < 1 and cued.change(31, 45)[0][2] < -10


def test_cut_out_trials_without_rest_are_held_against_each_other():
    whole = simulated()
    signal = np.hstack([whole.signal[:, t.cue : t.cue + 500] for t in whole.trials])
    trials = tuple(Trial(500 * n, t.label, 4) for n, t in enumerate(whole.trials))
    cut = replace(whole, signal=signal, trials=trials, cut_out=True)
    assert [c.against for c in contrasts([cut])] == ["the other tasks"] * 2
    assert contrasts([renamed(cut, left="right")]) == []


@pytest.mark.parametrize(
    ("task", "channel", "band", "expected"),
    [
        ("left", "C3", (25, 55), "muscle: the signal above 30 Hz rises with it, most at C3"),
        ("real_left", "C3", (25, 55), "no surprise"),
        ("eyes", "Fz", (25, 55), "close your eyes gently"),
        ("left", "C3", (32, 34), None),
        ("left", "Fz", (0.5, 3), "eye movement: slow waves rise with it, most at Fz"),
        ("left", "Oz", (0.5, 3), None),
        ("eyes", "Fz", (0.5, 3), None),
        ("real_left", "Fz", (0.5, 3), None),
    ],
)
def test_a_broad_fast_rise_is_muscle_and_a_slow_one_in_front_is_eyes(task, channel, band, expected):
    noisy = with_noise(simulated(), channel, band, 300 if band[0] < 1 else 30)
    said = warnings([renamed(noisy, left=task)], [task, "right"])
    assert [expected in each for each in said] == [True] * bool(expected)


@real_eeg
def test_real_blinks_and_clenches_are_told_apart():
    events = {"Left": "blink", "Right": "clench", "Rest": "rest"}
    reading = Reading(channels=("1-2", "7-8"), rate=250, events=events)
    recording = read_recording(folder() / "artifacts" / "blink_and_jaw.csv", reading)
    blink, clench = warnings([recording], ["blink", "clench"])
    assert "blink looks like eye movement" in blink and "clench looks like muscle" in clench


@real_eeg
@pytest.mark.slow
def test_real_imagining_gets_no_warning():
    for case in cohort():
        fitted, _ = case._replace(test=[]).read()
        assert warnings(fitted, ["left", "right", "hands", "feet"]) == [], case.name


def test_the_report_ranks_and_draws_eight_tasks_that_the_model_does_not_use(monkeypatch):
    monkeypatch.setattr(report, "ranking_table", lambda result: [["Task"], ["<b>left"]])
    offered = [with_noise(simulated(32, tasks=tuple("abcdefgh")), "C3", (25, 55), 30)]
    page = report.report(replace(train([simulated(12)], load_recipe()), offered=offered))
    assert "<td>&lt;b&gt;left</td>" in page
    assert (page.count('<img class="task"'), page.count("looks like muscle")) == (8, 4)
