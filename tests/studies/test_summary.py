"""What is made of cells: the ranking, its statistics, its tables and its files."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from bci_online.studies.cell import Cell
from bci_online.studies.figure import draw
from bci_online.studies.files import write
from bci_online.studies.summary import Comparison
from bci_online.studies.tables import sentences, tables

GOOD, POOR = [0.9, 0.8, 0.7, 0.85, 0.6, 0.95], [0.6, 0.59, 0.68, 0.5, 0.55, 0.7]


def cells_of(table, **scores):
    """`table` has each recipe's accuracy for each person, or None where it failed."""
    scores = {"trials": 20, "answers": 20, "chance": 0.5, "chance_limit": 0.75} | scores
    return [
        Cell(person=f"P{n}", recipe=recipe, error="It broke.")
        if value is None
        else Cell(person=f"P{n}", recipe=recipe, accuracy=value, **scores)
        for recipe, values in table.items()
        for n, value in enumerate(values)
    ]


def test_the_tests():
    table = {"a": GOOD, "b": POOR, "c": GOOD}
    cells = [replace(c, draws=(c.accuracy, c.accuracy - 0.01)) for c in cells_of(table)]
    found = Comparison.of([*cells, Cell(person="P6", recipe="a", error="damaged")])
    assert (found.means[0].people, found.means[0].accuracy) == (6, pytest.approx(0.8))
    # All six differences have one sign: 2 of 64 patterns.
    expected = [[2 / 64, 6 / 64], [1, 1], [2 / 64, 6 / 64]]
    np.testing.assert_allclose([(pair.p, pair.p_holm) for pair in found.wilcoxon], expected)
    assert found.kruskal_wallis[0].p == pytest.approx(stats.kruskal(*table.values()).pvalue)
    assert [test.person for test in found.kruskal_wallis] == [None, *found.people]


def test_the_intervals_are_students():
    found = Comparison.of(cells_of({"poor": POOR, "good": GOOD}))
    (gain,), best = found.differences, found.ranking[0]
    assert (best.recipe, gain.first) == ("good", "good")
    assert best.accuracy.interval == pytest.approx(stats.ttest_1samp(GOOD, 0).confidence_interval())
    assert gain.interval == pytest.approx(stats.ttest_rel(GOOD, POOR).confidence_interval())


def test_guessing_passes_the_means_chance_limit_about_one_time_in_a_hundred():
    trials, chances = np.array([15, 40, 200, 60]), np.array([0.53, 0.5, 0.25, 0.6])
    cells = [
        Cell(person=str(n), recipe="a", accuracy=0.5, answers=n, chance=chance)
        for n, chance in zip(trials, chances, strict=True)
    ]
    guessed = np.random.default_rng(0).binomial(trials, chances, (100_000, 4)) / trials
    assert 0.005 < np.mean(guessed.mean(axis=1) > Comparison.of(cells).chance_limit) < 0.015


def test_everything_is_over_the_people_whom_all_scored():
    table = {"fragile": [0.8, 0.7, None], "robust": [0.9, 0.8, 0.1], "other": [0.6, 0.5, 0.9]}
    cells = [replace(c, hits=c.accuracy) for c in cells_of(table)]
    cells[0] = replace(cells[0], hits=None)
    found = Comparison.of(cells)
    assert [*found.paired.items()] == [("robust", 0.85), ("fragile", 0.75), ("other", 0.55)]
    assert [place.hits.mean for place in found.ranking] == [0.8, 0.7, 0.5]
    assert [pair.people for pair in found.differences] == [2, 2, 2]
    assert [pair.people for pair in found.wilcoxon] == [2, 2, 3]
    assert [row[0] for row in tables(found)[1][1:]] == ["1 robust", "2 fragile", "3 other"]
    axes = draw(found).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == [*found.paired]
    lines = {line.get_label(): [*line.get_ydata()] for line in axes.lines}
    assert lines["Chance (50.0%)"] == [50, 50]
    assert lines["Person (n = 2)"] == [90, 80, 80, 70, 60, 50]


@pytest.mark.parametrize(
    ("table", "ranks", "words"),
    [
        ({"a": POOR, "b": GOOD}, {"b": 1, "a": 2}, "b leads clearly"),
        ({"a": [0.9, None], "b": [0.8, 0.5]}, {"a": 1, "b": 2}, "P1 is left out, as a failed: It"),
        ({"a": [None, None], "b": [0.8, 0.5]}, {"b": 1}, "as it failed on everyone: It broke"),
        ({"a": [0.9, None], "b": [None, 0.5]}, {}, "no ranking"),
        ({"a": [0.6], "b": [0.7]}, {"b": 1, "a": 2}, "One person gives no confidence"),
        ({"a": GOOD}, {"a": 1}, "Chance is 50.0%"),
        ({"c": [0, 0], "a": [0.3, 0.6], "b": [0.1, 0.8]}, {"a": 1, "b": 1, "c": 3}, "a and b tie"),
    ],
)
def test_each_kind_of_study_is_ranked_told_and_written(table, ranks, words, tmp_path):
    found = Comparison.of(cells_of(table, ms_per_decision=1.0))
    assert [(place.recipe, place.rank) for place in found.ranking] == [*ranks.items()]
    assert words in " ".join(sentences(found)) and "nan" not in str(tables(found))
    (tmp_path / "comparison.svg").write_text("stale")
    write(found, tmp_path)
    assert [*json.loads((tmp_path / "comparison.json").read_text())["paired"]] == [*ranks]
    assert "<svg" in (tmp_path / "comparison.svg").read_text("utf-8")


def test_many_long_names_fit_in_80_columns():
    table = {f"a-recipe-of-a-paper-{n}": np.roll(GOOD, n).tolist() for n in range(6)}
    parts = tables(Comparison.of(cells_of(table, hits=0.5, wrong=0.1, false_per_minute=1.0)))
    for part in parts:
        assert sum(2 + max(map(len, column)) for column in zip(*part, strict=True)) <= 82
    assert set(table) <= {title for part in parts for title in part[0]}


def test_names_stay_text_in_the_files(tmp_path):
    name = "=$x^$ <b>&仰"
    write(Comparison.of(cells_of({name: GOOD, "bell\a": POOR})), tmp_path)
    texts = ElementTree.parse(tmp_path / "comparison.svg").findall(".//{*}text")
    assert {name, "bell?", "Accuracy (%)"} <= {each.text for each in texts}
    pdf = (tmp_path / "comparison.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf
    with (tmp_path / "comparison-ranking.csv").open(newline="", encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert (first["recipe"], first["score"], first["mean"]) == (f"'{name}", "accuracy", "0.8")
