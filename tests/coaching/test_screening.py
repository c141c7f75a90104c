"""Screening, at full speed. The participant is simulated, so this shows only the plumbing."""

from collections import Counter

import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.coaching.protocol import load_protocol
from bci_online.training.verdict import verdict
from scripts.benchmarks.tasks import picked, screened, sit

pytestmark = pytest.mark.slow


@pytest.mark.timeout(1800)
def test_it_finds_the_one_weak_task_in_18_of_20_within_twelve_minutes():
    tasks = [(("feet", "subtraction", "words")[seed % 3],) for seed in range(20)]
    found = [screened(seed, task) for seed, task in enumerate(tasks)]
    assert sum(each[:2] == (True, task) for each, task in zip(found, tasks, strict=True)) >= 18
    assert max(minutes for *_, minutes in found) <= 12


@pytest.mark.parametrize(
    ("responds", "offers", "words"),
    [
        ("eyes", {"eyes"}, "Closing the eyes is no imagined movement."),
        ("real_right", {"eyes", "real_right"}, "real or attempted movement, and no imagery."),
        (None, {"eyes", "real_right"}, "None of these tasks gives control yet."),
    ],
)
def test_if_no_task_works_it_offers_the_eyes_and_then_a_real_movement(responds, offers, words):
    protocol = load_protocol("screening")
    recording = sit(Simulator(rate=125, responds=(responds,) if responds else ()), protocol)
    counts = Counter(trial.label for trial in recording.trials if trial.label)
    assert counts.keys() == {*protocol.tasks, "rest", *offers} and counts["rest"] == 24
    assert recording.signal.shape[1] / 125 <= 12 * 60
    assert words in " ".join(verdict(picked([recording])))
