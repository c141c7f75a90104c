"""Learning from rounds, on files."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import msgspec
import numpy as np
import pytest
from typer.testing import CliRunner

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Chunk, Connected
from bci_online.cli.app import app
from bci_online.coaching.history import (
    MEMBER,
    KnownFile,
    load_history,
    new_round,
    rescue,
    rounds_folder,
)
from bci_online.coaching.learning import retrain
from bci_online.coaching.rounds import Rounds
from bci_online.coaching.trend import trend
from bci_online.coaching.verdicts import of_practice
from bci_online.decoding.model_file import load_model, save_model
from bci_online.eeg.recording import Trial
from bci_online.errors import InputError
from bci_online.recordings.about import read_about, today
from bci_online.service.files import Recorder
from bci_online.training.verdict import Whereabouts
from tests.support import files
from tests.support.recorded import write_recording, write_round, write_simulated
from tests.support.running import wait_for

FIXTURES = Path(__file__).parents[1] / "fixtures"
CHANNELS = ("C3", "Cz", "C4")


def simulated(seed, trials=4, tasks=("left", "right")):
    return Simulator(CHANNELS, 125.0, tasks, seed).record(trials)


def invoke(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A model that `train` made of a folder of another program's files, which need options."""
    folder = tmp_path_factory.mktemp("trained")
    (day := folder / "day one").mkdir()
    (day / "notes.txt").write_text("Slept well.")
    for seed in (1, 2):
        recording = simulated(seed, 6)
        notes = [(trial.cue / 125, 0, trial.label[0]) for trial in recording.trials]
        signal = recording.signal[:, : 58 * 125]
        files.write_edf(day / f"run{seed}.edf", signal, ("1", "2", "3"), notes, rate=125)
    options = ("--names", "C3,Cz,C4", "--events", "l=left,r=right", "--false-per-minute", 2)
    invoke("train", day, "--out", folder / "me.bci", *options)
    return folder


@pytest.fixture
def path(trained, tmp_path):
    """It has moved, with its recordings."""
    return shutil.copytree(trained, tmp_path / "moved") / "me.bci"


def learn(path, *earlier, newest=None, **options):
    return Rounds(path, earlier, **options).learn(newest)


def rounds(path):
    return json.loads(invoke("history", path, "--json"))["rounds"]


def decodes_alike(first, second):
    return first.thresholds == second.thresholds and np.array_equal(first.spatial, second.spatial)


def test_rounds_are_scored_then_learned_from_and_the_earlier_model_is_kept(path):
    before = path.read_bytes()
    write_round(path, simulated(3), "cursor")
    assert [(r["kind"], r["trials"], r["learned"]) for r in rounds(path)] == [
        ("calibration", 12, True),
        ("cursor", 4, False),
    ]
    honest = bci.evaluate(path, newest := write_round(path, simulated(4, 6)))
    lesson = learn(path, newest=newest)
    assert honest["seen_in_training"] is False and lesson.trained.scores.trials == 22
    assert path.with_name("me.previous.bci").read_bytes() == before
    old, new = load_model(path.with_name("me.previous.bci")), load_model(path)
    assert not decodes_alike(old, new) and new.reading == old.reading
    first, _, last = found = rounds(path)
    assert [each["learned"] for each in found] == [True] * 3 and first["date"] <= last["date"]
    for key in ("trials", "accuracy", "hits", "false_per_minute"):
        assert last[key] == honest[key] == getattr(lesson.round, key)
    assert np.mean([*last["task_hits"].values()]) == pytest.approx(last["hits"])
    assert load_history(path).false_per_minute == 2
    assert not learn(path).trained and rounds(path) == found


def mislabelled(recording):
    labels = ["left", "left", "right", "right"] * 3
    trials = (replace(t, label=label) for t, label in zip(recording.trials, labels, strict=False))
    return replace(recording, trials=tuple(trials))


def asleep(recording):
    resting = simulated(9, len(recording.trials), tasks=("nothing",))
    return replace(recording, signal=resting.signal)


def loose(recording):
    noise = np.random.default_rng(0).normal(0, 300, recording.signal.shape[1])
    return replace(recording, signal=recording.signal + np.outer([0, 1, 0], noise))


def fidgeting(recording):
    bursts = np.arange(recording.signal.shape[1]) % 250 < 20
    return replace(recording, signal=recording.signal * np.where(bursts, 60, 1))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [(mislabelled, "guessing"), (asleep, "guessing"), (loose, "at Cz"), (fidgeting, "was clean")],
)
def test_a_bad_round_is_scored_and_changes_nothing(path, spoil, reason):
    before = load_model(path)
    write_round(path, spoil(simulated(3, 8)))
    lesson = learn(path)
    assert reason in lesson.sentences[0] and not lesson.trained
    assert decodes_alike(before, load_model(path))
    write_round(path, simulated(4))
    assert learn(path).trained.scores.trials == 12 + 4
    assert [each["learned"] for each in rounds(path)] == [True, False, True]


def test_a_practice_at_chance_is_not_said_to_have_learned(tmp_path):
    deaf = [Simulator(CHANNELS, 125.0, ("left", "right"), seed, responds=()) for seed in (1, 2)]
    bci.train(write_recording(tmp_path / "a.xdf", deaf[0].record(10))).save(path := tmp_path / "me")
    lesson = Rounds(path).learn(write_round(path, deaf[1].record(6)))
    assert lesson.trained and of_practice(lesson, Whereabouts(path, False)).title.startswith(
        "No control"
    )


def test_the_newest_rest_counts_most_for_the_threshold(path):
    calm, restless = [simulated(seed, 10) for seed in (3, 4, 5)], simulated(6, 4)
    restless = replace(restless, trials=restless.trials[:2])  # two tasks fall into its rest
    model = load_model(path)
    long_ago, newest = (
        retrain(model, order, 1.0).model.thresholds.onset
        for order in ([restless, *calm], [*calm, restless])
    )
    assert newest > long_ago


def test_a_moved_recording_is_named_and_can_be_found_or_done_without(path, tmp_path):
    write_round(path, simulated(3))
    moved = (path.parent / "day one" / "run1.edf").rename(tmp_path / "renamed.edf")
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"day one/run1\.edf.*--earlier.*--without-missing"):
        learn(path)
    assert path.read_bytes() == before and len(rounds(path)) == 2
    assert learn(path, moved).trained.scores.trials == 16
    assert rounds(path)[0]["recordings"] == ["../renamed.edf", "day one/run2.edf"]

    moved.write_bytes(b"something else")
    write_round(path, simulated(4))
    assert learn(path, without_missing=True).trained.scores.trials == 6 + 4 + 4
    assert rounds(path)[0]["recordings"] == ["../renamed.edf", "day one/run2.edf"]  # it may return


def test_a_model_looks_for_no_recording_at_an_absolute_path(path, tmp_path):
    (elsewhere := tmp_path / "theirs.edf").write_bytes(b"EEG")
    known = KnownFile.of(elsewhere, path)
    assert known.find(path).samefile(elsewhere)
    assert KnownFile(str(elsewhere), known.sha256).find(path) is None


def test_a_model_of_release_1_changes_only_once_it_has_enough(tmp_path):
    path = Path(shutil.copy(FIXTURES / "model-v1.bci", tmp_path / "old.bci"))
    old = load_model(path)
    assert rounds(path) == [] and "no scored round" in invoke("history", path)

    def day(seed, trials):
        return Simulator(old.channels, old.rate, old.tasks, seed).record(trials * len(old.tasks))

    write_round(path, day(11, 2))
    lesson = learn(path)
    assert "too few trials" in lesson.sentences[0] and decodes_alike(old, load_model(path))
    assert [each["learned"] for each in rounds(path)] == [False]  # it was refused, and waits
    write_round(path, day(12, 2))
    lesson = learn(path, write_recording(tmp_path / "old.xdf", day(13, 5)))
    assert lesson.trained.scores.trials == 9 * len(old.tasks)
    assert load_model(path).classes == old.classes
    assert sorted(each["hits"] is None for each in rounds(path)) == [False, False, True]


def test_a_switch_stays_a_switch(path):
    options = ("--names", "C3,Cz,C4", "--events", "l=left,r=right", "--switch")
    invoke("train", path.parent / "day one", "--out", path, *options)
    write_round(path, simulated(3))
    model = learn(path).trained.model
    assert (model.tasks, model.joined) == (("switch",), ("left", "right"))


def test_a_round_without_a_whole_trial_is_passed_over(path):
    write_round(path, replace(simulated(3, 1), trials=(Trial(600, None, 4),)))
    new_round(path, "practice").write_bytes(b"XDF:")
    write_round(path, simulated(4))
    assert learn(path).trained and len(rounds(path)) == 2


def test_a_history_of_version_1_opens_and_tells_the_trend(model, tmp_path):
    text = (FIXTURES / "history-v1.json").read_bytes()
    save_model(model, path := tmp_path / "me.bci", {MEMBER: text})
    history = load_history(path)
    assert msgspec.to_builtins(history.rounds[1].public)["date"] == "2026-03-03T18:05:00+01:00"
    assert history.rounds[0].recordings[0].reading.events == {"2": "left", "3": "right"}
    assert history.usual_accuracy == pytest.approx((60 * 0.7 + 16 * 0.75 + 16 * 0.875) / 92)
    left, right = trend(history.rounds)
    assert "left is getting better: 35% hits" in left and "right is about level" in right
    assert "2026-03-05 18:00  Cursor" in invoke("history", path)

    for damaged in (text.replace(b'"version": 1', b'"version": 2'), text[:99], b"[]"):
        save_model(model, path, {MEMBER: damaged})
        with pytest.raises(InputError, match=r"history.*cannot be read"):
            load_history(path)


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        invoke("train", tmp_path, "--out", tmp_path / "me.bci")


def learned(path):
    return [(each["trials"], each["learned"]) for each in rounds(path)[1:]]


def test_a_good_round_is_learned_after_a_rejected_one_was_deleted(path):
    rejected = write_round(path, loose(simulated(3)))
    learn(path)
    rejected.unlink()
    write_round(path, simulated(4, 6)).rename(rejected)  # even under its very name
    assert learn(path).trained and learned(path) == [(4, False), (6, True)]


def test_a_renamed_model_keeps_its_rounds_and_its_renamed_recordings(path):
    write_round(path, simulated(3))
    learn(path)
    write_round(path, simulated(4, 6))
    path = path.rename(path.with_name("anna.bci"))
    for number, each in enumerate(path.parent.glob("me.practice/*.xdf")):
        each.rename(each.with_name(f"{number}.xdf"))
    write_round(path, simulated(5, 8))
    assert learn(path).trained.scores.trials == 30
    assert sorted(learned(path)) == [(4, True), (6, True), (8, True)]


def test_a_calibration_that_is_dated_ahead_keeps_no_round_out(tmp_path):
    day = write_recording(tmp_path / "me.xdf", simulated(1, 12))
    os.utime(day, (time.time() + 1e7,) * 2)
    bci.train(day).save(path := tmp_path / "me.bci")
    assert learn(path, newest=write_round(path, simulated(3))).trained


def test_a_new_model_under_an_old_name_adopts_nothing_and_keeps_the_old_model(path):
    theirs, before = write_round(path, simulated(3)), path.read_bytes()
    write_recording(rounds_folder(path) / "unmarked-practice.xdf", simulated(4))
    bci.train(write_recording(path.with_name("other.xdf"), simulated(7, 12))).save(path)
    assert path.with_name("me.previous.bci").read_bytes() == before
    lesson = learn(path, newest=theirs)  # as a practice that ends late does
    assert "another model" in lesson.sentences[0] and not lesson.trained and not learned(path)
    assert learned(path.with_name("me.previous.bci")) == [(4, False)]


def test_a_simulated_round_is_for_a_simulated_model_only(path, tmp_path):
    lesson = learn(path, newest=write_round(path, simulated(3), live=False))
    assert "simulated" in lesson.sentences[0] and not lesson.trained and not learned(path)
    day = write_simulated(tmp_path / "toy.xdf", Simulator(CHANNELS, 125.0, ("left", "right")), 12)
    bci.train(day).save(toy := tmp_path / "toy.bci")
    assert learn(toy, newest=write_round(toy, simulated(3), live=False)).trained


def test_a_round_is_left_alone_while_it_grows_and_a_late_practice_builds_on_the_newer_model(path):
    late, whole = Rounds(path), simulated(4, 6)
    first = write_round(path, simulated(3))
    recorder = Recorder(new_round(path, "practice"), replayed=whole, about=read_about(first))
    recorder.connect(Connected("amplifier", whole.rate, whole.channels))
    half, rest = np.array_split(whole.signal, 2, axis=1)
    recorder.samples(Chunk(half, np.zeros(half.shape[1])))
    wait_for(lambda: recorder.path.exists() and recorder.path.stat().st_size > half.nbytes)
    assert learn(path, newest=first).trained.scores.trials == 16
    newer = path.read_bytes()
    recorder.samples(Chunk(rest, np.zeros(rest.shape[1])))
    recorder.close()
    assert late.learn(recorder.path).trained.scores.trials == 22
    assert path.with_name("me.previous.bci").read_bytes() == newer


def test_a_recording_that_is_overwritten_stays_within_the_models_reach(tmp_path):
    bci.train(day := write_recording(tmp_path / "me.xdf", simulated(1, 12))).save(
        tmp_path / "me.bci"
    )
    for _ in range(2):
        rescue(day, tmp_path / "me.bci")
        day.write_bytes(b"XDF:")
    write_round(tmp_path / "me.bci", simulated(3))
    assert learn(tmp_path / "me.bci").trained.scores.trials == 16


def test_an_empty_round_shows_no_other_rounds_score_and_no_hits_get_no_tick(path):
    write_round(path, simulated(3))
    lesson = learn(path, newest=write_round(path, replace(simulated(4, 1), trials=())))
    verdict = of_practice(lesson, where := Whereabouts(path, False))
    assert "no whole trial" in verdict.sentences[0] and not verdict.figures and not verdict.good
    scored = lesson.history.rounds[-1]
    assert of_practice(lesson._replace(round=scored), where).good
    assert not of_practice(
        lesson._replace(round=msgspec.structs.replace(scored, hits=0)), where
    ).good


def test_a_round_of_one_trial_makes_no_trend(path):
    for seed in range(3, 7):
        write_round(path, simulated(seed, 1))
    assert "only from 4 rounds on" in invoke("history", path)


def test_someone_who_never_had_a_good_round_hears_of_no_cap(tmp_path):
    bci.train(write_recording(tmp_path / "me.xdf", asleep(simulated(1, 12)))).save(
        tmp_path / "me.bci"
    )
    guessing = replace(simulated(2, 8), signal=simulated(8, 8, tasks=("nothing",)).signal)
    said = " ".join(
        learn(tmp_path / "me.bci", newest=write_round(tmp_path / "me.bci", guessing))[1]
    )
    assert "slipped" not in said and "trained again" in said


def killed_while_learning(path, moment):
    def watch(frame, event, called):
        if event == "c_return" and called in (os.fsync, os.replace) and next(calls) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    calls = iter(range(99))
    if not (child := os.fork()):
        try:
            Rounds(path, without_missing=True).learn(None, lambda s: s < 1 or sys.setprofile(watch))
        finally:
            os._exit(0)
    os.waitpid(child, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_no_whole_round_is_lost_or_counted_twice(tmp_path, seed):
    chance, path, there, deleted = random.Random(seed), tmp_path / "me.bci", {}, set()
    bci.train(write_recording(tmp_path / "me.xdf", simulated(1, 12))).save(path)
    happenings = ["round"] * 4 + ["learn", "kill", "rename", "move", "copy", "delete", "date"]
    for step, what in enumerate(["round", *chance.sample(happenings, len(happenings))]):
        trials, file = chance.choice([*there.items()]) if there else (None, None)
        if what == "round":  # each is known to this test by its number of trials
            date = today() + timedelta(days=chance.uniform(-400, 400))
            size = 2 + len(there) + len(deleted)
            there[size] = write_round(path, simulated(10 + step, size), date=date)
        elif what == "learn":
            learn(path, without_missing=True)
        elif what == "kill":
            killed_while_learning(path, chance.randrange(4))
        elif what == "rename":
            path = path.rename(path.with_name(f"name {step}.bci"))
        elif what == "date":
            os.utime(chance.choice([*tmp_path.rglob("*.xdf"), path]), (chance.uniform(0, 4e9),) * 2)
        elif what == "delete" and file:
            deleted.add(trials), there.pop(trials).unlink()
        elif what == "move" and file:
            there[trials] = file.rename(file.with_name(f"moved {step}.xdf"))
        elif file:
            shutil.copy(file, file.with_name(f"copy {step}.xdf"))
        listed = [trials for trials, _ in learned(path)]  # which opens the model
        assert len(set(listed)) == len(listed) and {*there} <= {*listed} <= {*there, *deleted}
    write_round(path, simulated(99, 8))
    lesson = learn(path, without_missing=True)
    kept = [past for past in lesson.history.rounds if past.learned and past.recordings]
    assert lesson.trained.scores.trials == sum(past.trials for past in kept)
    assert {*there} <= {past.trials for past in lesson.history.rounds}


KILLING = """
import io, os, shutil, signal, sys
from itertools import count
from pathlib import Path
from bci_online.coaching.rounds import Rounds

original = Path(sys.argv[1])
folder = shutil.copytree(original, original.with_name("at work"))
calls = count()


def die_at(moment):
    def watch(frame, event, called):
        if event == "c_return" and called in (io.open, os.fsync, os.replace):
            if next(calls) == moment:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(watch)


def once_trained(share):
    for moment in count() if share == 1 else ():
        if not (child := os.fork()):
            return die_at(moment)
        was_killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        folder.rename(folder.with_name(f"killed-{moment}"))
        if not was_killed:
            os._exit(0)
        shutil.copytree(original, folder)


Rounds(folder / "me.bci").learn(None, once_trained)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_kill_while_the_files_change_leaves_the_old_model_or_the_new(path):
    write_round(path, simulated(3))
    recordings = {p.relative_to(path.parent): p.read_bytes() for p in path.parent.glob("*/*")}
    subprocess.run([sys.executable, "-c", KILLING, path.parent], check=True)
    outcomes = []
    for folder in path.parents[1].glob("killed-*"):
        assert all((folder / name).read_bytes() == data for name, data in recordings.items())
        for each in folder.glob("*.bci"):
            assert load_model(each).usable and not zipfile.ZipFile(each).testzip()
        is_old = (folder / "me.bci").read_bytes() == path.read_bytes()
        assert is_old or (folder / "me.previous.bci").read_bytes() == path.read_bytes()
        assert [each["learned"] for each in rounds(folder / "me.bci")] == [True, not is_old]
        outcomes.append(is_old)
    assert outcomes.count(True) >= 4 and outcomes.count(False) >= 2
