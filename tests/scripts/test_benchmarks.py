"""Each benchmark runs to its end at a tiny size. What it prints is judged, and never a time."""

import os
import sys
from collections import Counter
from functools import cache, partial
from itertools import islice

import numpy as np
import pytest
from joblib import parallel_config
from scipy.stats import binom

from bci_online.acquisition.simulator import Simulator
from bci_online.training.train import train
from scripts.benchmarks import cohort as cohort_benchmark
from scripts.benchmarks import disturbances, latency, people
from scripts.benchmarks.public_sets import SETS, cohort
from tests.support.browser import REMEDY, find_browser
from tests.support.recipes import QUICK

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(sys.platform == "win32", reason="suspends processes, uses /dev/null")


def is_measured(table):
    """Whether every cell beyond the first column begins with a number."""
    return all(table.numbers(heading) for heading in list(table)[1:])


def check_ratios(table, name, row):
    """After one round, each is its row's median over that of `row`, but for their rounding."""
    medians, ratios = (np.array(table.numbers(h)) for h in ("Median, ms", f"Median ÷ {name}'s"))
    assert (ratios + 0.005 >= (medians - 0.005) / (medians[row] + 0.005)).all()
    assert (ratios - 0.005 <= (medians + 0.005) / (medians[row] - 0.005)).all()


@pytest.fixture(autouse=True)
def in_this_process():
    with parallel_config("sequential"):
        yield


@pytest.fixture
def short_turns(monkeypatch):
    """A turn still lasts until its first decision."""
    turns = dict.fromkeys(latency.TURNS, (1, 0.2))
    monkeypatch.setattr(latency, "TURNS", turns)
    monkeypatch.setattr(latency, "SETTLING", 0)
    monkeypatch.setattr(latency, "TRIALS", 20)


@posix
def test_latency(script, short_turns, monkeypatch):
    monkeypatch.setattr("psutil.cpu_count", lambda: 1)  # to be kept busy
    growth = {name: latency.GROWTH[name] for name in ("Base", "10 subscribers")}
    conditions = {"Busy": {"busy": True}}
    tables = script("scripts/benchmarks/latency.py", BESIDE_PEERS=conditions, GROWTH=growth).tables
    peers, console, grown, heaviest = tables
    assert all(map(is_measured, tables))
    assert peers["Busy"] == [
        "Relay",
        "bci-online",
        "Choosing among 50",
        "Pointing",
        "Writing",
        "MNE-LSL + pyRiemann",
    ]
    check_ratios(peers, "relay", 0)
    check_ratios(peers, "peer", 5)
    check_ratios(console, "plain run", 0)
    check_ratios(grown, "base", 0)
    assert (np.array(peers.numbers("p99, ms")) >= peers.numbers("Median, ms")).all()
    assert len(console["Console"]) == 3 and grown["Growth"] == list(growth)
    assert heaviest["Four tasks"] == ["`mohamed-2025-mfdfa`"]


def test_estimators(script):
    [table] = script("scripts/benchmarks/fractals.py", ROUNDS=1).tables
    assert table.pop("Peer") == ["antropy"] * 4 + ["MFDFA", "nolds"] and is_measured(table)


@posix
def test_speed(script, monkeypatch, short_turns):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # so that it is put back
    small = {"GRAZ_2A": ("C3", "Cz", "C4"), "SHORT": 20, "LONG": 26, "HOUR": 2}
    # This code stands in for the release, which would first compile its kernels.
    small |= {"ROUNDS": 1, "WARMING": 0, "environment": lambda release: os.environ}
    parts = ("offline", "release")  # the others are latency.py and fractals.py
    offline, commands, latencies = script("scripts/benchmarks/speed.py", *parts, **small).tables
    assert is_measured(commands) and is_measured(latencies)
    check_ratios(latencies, "relay", 0)
    assert offline["Offline"][-1] == "`train`, 2 tasks, 4 minutes ÷ 3 minutes"
    assert len(offline.numbers("Measured")) == 5 and len(commands["Command"]) == 5


def test_an_unknown_part_gets_the_usage(script):
    with pytest.raises(SystemExit, match=r"\[latency\] \[estimators\]"):
        script("scripts/benchmarks/speed.py", "offline", "nothing")


@posix
def test_faults(script):
    faults = ("railed", "acquisition killed")
    [table] = script("scripts/benchmarks/faults.py", 2, FAULTS=faults, LANES=1).tables
    assert table["Fault"] == [*faults, "all"] and table.numbers("Times") == [1, 1, 2]
    assert is_measured(table)


@posix
def test_soak_at_full_speed(script):
    [table] = script("scripts/benchmarks/soak.py", "fast", 0.02).tables
    assert list(table) == ["After hours of EEG", "0.005", "0.01", "0.015", "0.02"]
    assert len(table["0.02"]) == 2 and is_measured(table)


@posix
def test_soak_live(script, short_turns):
    [table] = script("scripts/benchmarks/soak.py", "live", 0.01, PARTS=2).tables
    assert list(table) == ["After minutes", "0.005", "0.01"]
    assert len(table["0.01"]) == 3 and is_measured(table)


def test_cues(script):
    if not find_browser():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"No browser was found. {REMEDY}")
    table, load = script("scripts/benchmarks/cues.py", "--cues", 2, "--earlier", 10).tables
    assert table["Display"] == ["Browser", "Terminal"] and min(table.numbers("Cues")) >= 2
    assert is_measured(table) and set(load.numbers("Samples lost")) == {0}


@pytest.mark.skipif(sys.platform != "linux", reason="emulates a Cyton, and mounts a disk")
def test_recovery(script):
    [table] = script(
        "scripts/benchmarks/recovery.py", 1, FAULTS=["acquisition killed"], LANES=1
    ).tables
    assert table.numbers("Times") == [1, 1] and table.numbers("Ended in an alert") == [0, 0]


def test_practice(script, data):
    few = [case._replace(channels="1-4") for case in islice(cohort(), 2)]
    rounds, shuffled = script(
        "scripts/benchmarks/practice.py", "--first", 2, "--last", 4, cohort=lambda: few
    ).tables
    assert rounds["Person"] == ["openbci-xdf", "openbci-xdf-2", "Mean"]
    assert list(shuffled.numbers("Shuffled rounds")) == [2]


def test_reading(script):
    arguments = "--channels", 8, "--minutes", 1, "--repeats", 1
    [table] = script("scripts/benchmarks/reading.py", *arguments).tables
    assert (table["Channels"], table["Minutes"]) == (["8"], ["1"])
    assert table.numbers("Ratio")[0] > 0 and table.numbers("Ratio of processor time")[0] > 0


def test_accuracy(script, data):
    [(fitted, tested)] = islice(SETS["Graz 2b"](), 2, 3)  # B04, who has control
    few = {"Graz 2b": lambda: [(fitted[-1:], tested[:1])]}
    [table] = script("scripts/benchmarks/accuracy.py", SETS=few).tables
    beyond_chance = 100 * binom.isf(0.01, trials := len(tested[0].trials), 0.5) / trials
    assert len(table["Accuracy, %"]) == 4 and min(table.numbers("Graz 2b")) > beyond_chance


def test_the_cohort(script, data, monkeypatch):
    cases = list(cohort())
    assert Counter(case.group for case in cases) == {"OpenBCI": 2, "Switch": 5, "PhysioNet": 13}
    assert not any(set(case.train) & set(case.test) for case in cases)
    small = cases[0]._replace(train=cases[0].train[-1:], test=cases[0].test[:1])
    monkeypatch.setattr(disturbances, "AFTER", 180)  # to the end of the longest
    control, peers, days, hours, parts = script(
        "scripts/benchmarks/cohort.py",
        cohort=lambda: [small],
        DEFAULT=QUICK,
        REST_SECONDS=20,
        VARIANTS=dict(islice(cohort_benchmark.VARIANTS.items(), 1, 2)),
    ).tables
    assert control["Person"] == ["openbci-xdf", "**OpenBCI, mean**", "OpenBCI, worst"]
    assert control.numbers("Accuracy, %") == peers.numbers("bci-online")[:3]
    assert len(peers) == 5 and is_measured(peers) and is_measured(parts)
    assert hours["Six minutes"][0] == "Plain rest" and max(hours.numbers("Worst case")) < 15
    assert days["Hits, %"][-1] == "–" and min(days.numbers("Passes the check, %")) > 80


@pytest.mark.parametrize("name", SETS)
def test_each_public_set_is_tested_on_the_tasks_that_it_is_trained_on(data, name):
    fitted, tested = (
        {trial.label for recording in part for trial in recording.trials} - {None}
        for part in next(SETS[name]())
    )
    assert fitted == tested and len(fitted) >= 2


@cache
def trained_person():
    [case] = [case for case in cohort() if case.name == "S04"]
    return case, train(case.read()[0], QUICK)


@pytest.fixture
def one_person(data, monkeypatch):
    """Each part of a benchmark would train the same model anew."""
    case, trained = trained_person()
    monkeypatch.setattr(people, "cohort", lambda: [case])
    monkeypatch.setattr(people, "train", lambda *_: trained)
    return case


def test_choosing(script, one_person, tmp_path):
    small = {
        "PICKS": 4,
        "WAKINGS": 1,
        "NAP": 5,
        "HOUR": 60,
        "HOURS": 1,
        "DAY": 1,
        "USE_SECONDS": 60,
    }
    small |= {"BOUNDS": (0.1, 1), "FIGURE": tmp_path / "bound.png"}
    eight, unwanted, learning, calls = script("scripts/benchmarks/choosing.py", **small).tables
    assert min(eight.numbers("Right picks, %")) > 60 and 1 < eight.numbers("Bits a minute")[0] < 15
    assert (
        len(unwanted) == 7
        and is_measured(unwanted)
        and is_measured(learning)
        and is_measured(calls)
    )
    assert small["FIGURE"].read_bytes().startswith(b"\x89PNG")


def test_driving(script, one_person, monkeypatch):
    monkeypatch.setattr("bci_online.training.errands.LEGS", (2.0,))
    small = {"PICKS": 3, "IDLE_SECONDS": 10, "HOUR": 10, "COURSES": 1, "CLICKS": 1}
    tables = script("scripts/benchmarks/driving.py", cohort=lambda: [one_person], **small).tables
    schemes, clicks, courses, cues, unasked = tables
    assert 0 < courses.numbers("Minutes a course")[0] < 5 and is_measured(courses)
    assert clicks.numbers("On target, %") == [100, 100] and is_measured(clicks)
    assert schemes["Scheme"] == ["hold", "step", "scan", "choose"]
    assert min(schemes.numbers("Right picks, %")) > 60
    # After one cue to blink, the recording holds a burst of muscle just like those of a clench.
    assert cues["Cue"][:2] == ["clench", "blink"]
    assert cues.numbers("With a clench found") == [8, 1, 0]
    assert cues.numbers("Times")[0] == 8 and unasked.numbers("Resumes") == [0, 0]


def test_writing(script, one_person):
    small = {"SECONDS": 1, "PREDICTED": 10}
    bits, letters = script("scripts/benchmarks/writing.py", "bits", "letters", **small).tables
    assert 1.5 < bits.numbers("Bits a letter")[1] < bits.numbers("Bits a letter")[0] < 3
    assert is_measured(letters) and letters["Word frequencies"][-1] == "1 of 1"


def test_the_best_tasks_of_two_people(script, data):
    few = {"people": lambda: ["S009", "S013"], "SHUFFLES": 1, "RECIPE": QUICK}
    both, imagined, shuffled = script(
        "scripts/benchmarks/tasks.py", "best", "shuffled", **few
    ).tables
    assert all("real_" in name for name in both["Picked"][:2])
    assert not any("real_" in name for name in imagined["Picked"])
    assert both.numbers("Hits less wrong")[2] >= 65 and both.numbers("False a minute")[2] <= 1.3
    assert shuffled.numbers("Called usable") == [0]


def test_the_cost_of_ranking(script, data):
    small = {"COSTED": 2, "SPLITS": {"Real and imagined": ((4,), ())}, "RECIPE": QUICK}
    [table] = script("scripts/benchmarks/tasks.py", "cost", **small).tables
    assert is_measured(table)


def test_screening_finds_the_one_weak_task_within_twelve_minutes(script):
    small = {"SEEDS": 1, "RECIPE": QUICK, "Simulator": partial(Simulator, ("C3", "Cz", "C4"))}
    [table] = script("scripts/benchmarks/tasks.py", "screening", **small).tables
    assert table.numbers("Its one task found") == [1] and table.numbers("Most minutes")[0] <= 12
    assert table.numbers("Hand against hand works") == [0]
    assert table.numbers("Said to work with no response") == [0]
