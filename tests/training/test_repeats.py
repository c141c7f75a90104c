import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model_file import load_model
from bci_online.decoding.recipe import load_recipe
from bci_online.studies.cell import Person, Study
from bci_online.studies.compare import compare
from bci_online.training.evaluate import evaluate
from bci_online.training.repeats import without_repeats
from bci_online.training.train import train
from tests.support.recorded import write_simulated

TASKS = ("left", "right")
FIRST, SECOND = (Simulator(rate=125, tasks=TASKS, seed=seed).record(12) for seed in (1, 2))


def part(recording, start, stop):
    trials = [replace(t, cue=t.cue - start) for t in recording.trials if start <= t.cue < stop]
    return replace(recording, signal=recording.signal[:, start:stop], trials=tuple(trials))


def joined(first, second):
    later = [replace(t, cue=t.cue + first.signal.shape[1]) for t in second.trials]
    signal = np.hstack([first.signal, second.signal])
    return replace(first, signal=signal, trials=(*first.trials, *later))


COPIES = {
    "the same": FIRST,
    "in volts, rounded and offset": replace(FIRST, signal=(FIRST.signal + 99).round(1) / 1e6),
    "in another order": replace(FIRST, signal=FIRST.signal[::-1]),
    "cut": part(FIRST, 333, 9000),
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_is_left_out(kind):
    kept, [note] = without_repeats([FIRST, SECOND, COPIES[kind]])
    assert kept == [FIRST, SECOND] and "repeats signal" in note


def test_of_a_recording_that_repeats_in_part_the_rest_is_kept():
    for recordings in ([FIRST, joined(SECOND, FIRST)], [joined(joined(FIRST, SECOND), FIRST)]):
        kept, [note] = without_repeats(recordings)
        assert sum(bool(trial.label) for recording in kept for trial in recording.trials) == 24
        assert 109 <= int(note.split()[0]) <= 113  # seconds


def test_hum_and_flat_signal_are_no_repeats():
    seconds = np.arange(FIRST.signal.shape[1]) / 125
    hum = sum(3000 * np.sin(2 * np.pi * hertz * seconds) for hertz in (25, 50))
    recordings = [replace(r, signal=r.signal + hum) for r in (FIRST, SECOND)]
    recordings += [replace(FIRST, signal=0 * FIRST.signal)] * 2
    assert without_repeats(recordings) == (recordings, [])


def test_copies_change_no_score_and_a_model_knows_its_training_signal():
    untraced = Simulator(rate=125, tasks=("this", "that")).record(12)
    once, thrice = (train([untraced] * times, load_recipe()) for times in (1, 3))
    assert once.scores == thrice.scores and not thrice.model.usable
    other = Simulator(rate=125, tasks=("this", "that"), seed=5).record(4)
    assert evaluate(once.model, [other]).seen_in_training is False
    assert evaluate(once.model, [other, part(untraced, 500, 2500)]).seen_in_training is True
    old = load_model(Path(__file__).parents[1] / "fixtures" / "model-v1.bci")
    assert evaluate(old, [Simulator(old.channels).record(2)]).seen_in_training is None


@pytest.mark.slow
def test_the_commands_say_so(cli, tmp_path):
    write_simulated(tmp_path / "me.xdf", Simulator(rate=125, tasks=TASKS), 10)
    shutil.copy(tmp_path / "me.xdf", tmp_path / "copy.xdf")
    trained = json.loads(cli("train", "me.xdf", "copy.xdf", "--out", "me.bci", "--json").stdout)
    assert trained["trials"] == 10 and "copy.xdf repeats" in trained["notes"][0]
    done = cli("evaluate", "me.bci", "copy.xdf", "--json")
    assert json.loads(done.stdout)["seen_in_training"] is True
    assert "trained on this very signal" in done.stderr


def test_a_comparison_neither_tests_on_a_copy_nor_counts_one_as_a_person(tmp_path):
    a, copy, b = (
        write_simulated(tmp_path / f"{name}.xdf", Simulator(rate=125, tasks=TASKS, seed=seed), 10)
        for name, seed in [("a", 1), ("copy", 1), ("b", 2)]
    )
    people = [Person("a", (a, copy)), Person("twin", (copy,)), Person("cheat", (b,), (b,))]
    cells = compare(people, {"plain": load_recipe("log-variance")}, Study(), tmp_path, jobs=1)
    assert cells[0].trials == 10
    assert "repeat the signal of a" in cells[1].error
    assert "repeat those to train on" in cells[2].error
