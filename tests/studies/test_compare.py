import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats
from scipy.io import savemat

from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.studies.cell import Cell, Study
from bci_online.studies.compare import compare, find_people, load_recipes
from bci_online.studies.summary import Comparison
from bci_online.training.evaluate import evaluate
from bci_online.training.train import read_all, train

RECIPES = {
    name: replace(recipe, decisions_per_second=4.0)
    for name, recipe in load_recipes(["log-variance", "loo-2011"]).items()
}
STUDY = Study(reading=Reading(cue_at=0.0, events={"1": "left", "2": "right", "3": "feet"}))
OPTIONS = "--cue-at", "0", "--events", "1=left,2=right,3=feet"


def write(path, seed, labelled=True):
    """Thirty trials, each a little quieter on its task's channel. Returns their labels."""
    labels = np.arange(30) % 3
    trials = 10 * np.random.default_rng(seed).normal(size=(30, 3, 512))
    trials[range(30), labels] *= 0.93
    savemat(path, {"X": trials, "fs": 128} | ({"y": labels + 1} if labelled else {}))
    return labels + 1


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"P{person}{day}.mat" for person in (1, 2) for day in "TE"]
    for seed, path in enumerate(paths):
        write(path, seed)
    return paths


def scores(cells):
    return [replace(cell, ms_per_decision=None) for cell in cells]


def command(*arguments):
    program = [sys.executable, "-c", "from bci_online.cli import main; main()", "compare"]
    return subprocess.run([*program, *map(str, arguments)], capture_output=True, text=True)


def test_people_are_found():
    def found(names, *patterns):
        people = find_people(list(map(Path, names)), *patterns)
        return [(p.name, len(p.train), p.test and len(p.test)) for p in people]

    assert found(["a/x.gdf", "b/x.gdf", "b/y.gdf", "b/../b/y.gdf"]) == [
        ("a/x.gdf", 1, None),
        ("b/x.gdf", 1, None),
        ("y", 1, None),
    ]
    assert found(["a/1T", "a/2T", "a/3E", "b/1T"], None, "E") == [("a", 2, 1), ("b", 1, ())]
    assert found(["sub-1/a", "sub-1/b", "sub-2/a"], r"sub-(\d)") == [("1", 2, None), ("2", 1, None)]
    for patterns, words in [(["("], "no regular"), (["z"], "not found"), ([None, "a"], "all of")]:
        with pytest.raises(InputError, match=words):
            found(["a1", "a2"], *patterns)


def test_cells_are_what_train_and_evaluate_give(files, tmp_path):
    recipe = {"it": RECIPES["log-variance"]}
    trained = train(read_all(files[:1], STUDY.reading), recipe["it"])
    tested = evaluate(trained.model, read_all(files[1:2], STUDY.reading))
    for people, expected in [
        (find_people(files[:1]), trained.scores),
        (find_people(files[:2], "P.", "E.mat"), tested.scores),
    ]:
        (cell,) = compare(people, recipe, STUDY, tmp_path / "out")
        assert (cell.trials, cell.accuracy, cell.kappa) == (30, expected.accuracy, expected.kappa)
        assert cell.ms_per_decision > 0


@pytest.mark.slow
def test_one_core_two_and_a_dask_cluster_agree(files, tmp_path):
    distributed = pytest.importorskip("distributed")
    work = find_people(files, "P.", "E.mat"), RECIPES, replace(STUDY, draws=3)
    one, two = (compare(*work, tmp_path / str(jobs), jobs) for jobs in (1, 2))
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        clustered = compare(*work, tmp_path / "dask", dask=cluster.scheduler_address)
        assert sum(step[2] == "processing" for step in cluster.scheduler.transition_log) >= 4
    assert scores(one) == scores(two) == scores(clustered)
    assert all(len(set(cell.draws)) > 1 and not cell.error for cell in one)


def test_an_interrupted_run_resumes_and_a_changed_file_is_scored_again(files, tmp_path):
    def interrupt(share):
        if share == 0.5:
            raise KeyboardInterrupt

    def run(progress):
        return compare(find_people(files[:2]), RECIPES, STUDY, tmp_path, 1, progress=progress)

    with pytest.raises(KeyboardInterrupt):
        run(interrupt)
    shares = []
    first = run(shares.append)
    assert shares == [0.75, 1]
    assert run(shares.append) == first and len(shares) == 2
    next((tmp_path / "cells").iterdir()).write_text('{"person": ')
    assert scores(run(shares.append)) == scores(first) and len(shares) == 3
    write(files[0], seed=9)
    assert run(shares.append)[0] != first[0] and len(shares) == 5


def test_labels_come_from_a_folder_and_tasks_can_be_picked(files, tmp_path):
    (folder := tmp_path / "labels").mkdir()
    savemat(folder / "P1E.mat", {"classlabel": write(files[1], 1, labelled=False)})
    study = replace(STUDY, labels=folder, tasks=("left", "feet"))
    cells = compare(find_people(files[:2], "P.", "E.mat"), RECIPES, study, tmp_path / "out", 1)
    assert [(cell.error, cell.trials) for cell in cells] == [(None, 20)] * 2


def test_the_statistics():
    table = {"a": [0.9, 0.8, 0.7, 0.85, 0.6, 0.95], "b": [0.6, 0.59, 0.68, 0.5, 0.55, 0.7]}
    table["c"] = table["a"]
    cells = [
        Cell(person=str(n), recipe=recipe, accuracy=value, draws=(value, value - 0.01))
        for recipe, values in table.items()
        for n, value in enumerate(values)
    ]
    found = Comparison.of([*cells, Cell(person="6", recipe="a", error="damaged")])
    assert (found.means[0].people, found.means[0].accuracy) == (6, pytest.approx(0.8))
    # All six differences have one sign: 2 of 64 patterns.
    expected = [[2 / 64, 6 / 64], [1, 1], [2 / 64, 6 / 64]]
    np.testing.assert_allclose([(pair.p, pair.p_holm) for pair in found.wilcoxon], expected)
    assert found.kruskal_wallis[0].p == pytest.approx(stats.kruskal(*table.values()).pvalue)
    assert [test.person for test in found.kruskal_wallis] == [None, *"012345"]


@pytest.mark.slow
def test_the_command_survives_a_bad_file_and_keeps_names_as_text(files, tmp_path):
    odd, bad = files[0].rename(tmp_path / "=1+$x^$ [b].mat"), tmp_path / "bad.mat"
    bad.write_bytes(b"no recording")
    arguments = odd, bad, files[2], *OPTIONS, "--out", tmp_path / "out", "--jobs", 1
    result = command(*arguments, "--json")
    assert result.returncode == 0 and "bad.mat" in result.stderr
    found = json.loads(result.stdout)
    assert found == json.loads((tmp_path / "out/comparison.json").read_text())
    assert [bool(cell["error"]) for cell in found["cells"]] == [0, 0, 1, 1, 0, 0]
    assert [mean["recipe"] for mean in found["means"]] == ["default", "log-variance"]
    with (tmp_path / "out/comparison.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["person"], rows[0]["trials"]) == ("'=1+$x^$ [b]", "30")
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")
    table = command(*arguments).stdout
    assert all(words in table for words in ("=1+$x^$ [b]", "failed", "Wilcoxon", "Kruskal"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--draws", 5], "--test"), ([], "Nothing could")],
)
def test_bad_usage_exits_2(arguments, words, tmp_path):
    result = command(tmp_path / "missing.mat", "--out", tmp_path, "--jobs", 1, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr and "Traceback" not in result.stderr
