import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.io import savemat

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.studies.cell import Study
from bci_online.studies.compare import compare, find_people, load_recipes
from bci_online.training.evaluate import evaluate
from bci_online.training.train import read_all, train
from tests.support.recorded import write_simulated
from tests.support.running import run_command

RECIPES = {
    name: replace(recipe, decisions_per_second=4.0)
    for name, recipe in load_recipes(["log-variance", "loo-2011"]).items()
}
STUDY = Study(reading=Reading(cue_at=0.0, events={"1": "left", "2": "right", "3": "feet"}))
KEYWORDS = {"cue_at": 0, "events": "1=left,2=right,3=feet", "jobs": 1}
OPTIONS = "--cue-at", "0", "--events", "1=left,2=right,3=feet"


def write(path, seed, labelled=True, size=0.93, samples=512):
    """Thirty trials, each a little quieter on its task's channel. Returns their labels."""
    labels = np.arange(30) % 3
    trials = 10 * np.random.default_rng(seed).normal(size=(30, 3, samples))
    trials[range(30), labels] *= size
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
    return run_command("compare", *arguments)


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
        assert (cell.answers, cell.chance, cell.chance_limit) == (30, 1 / 3, expected.chance_limit)
        assert cell.ms_per_decision > 0 and cell.hits is cell.false_per_minute is None


@pytest.mark.slow
def test_one_core_and_a_dask_cluster_agree(files, tmp_path):
    distributed = pytest.importorskip("distributed")
    work = find_people(files, "P.", "E.mat"), RECIPES, replace(STUDY, draws=3)
    one = compare(*work, tmp_path / "one", 1)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        clustered = compare(*work, tmp_path / "dask", dask=cluster.scheduler_address)
        assert sum(step[2] == "processing" for step in cluster.scheduler.transition_log) >= 4
    assert scores(one) == scores(clustered)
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
    assert all(
        words in table for words in ("=1+$x^$ [b]", "bad is left out, as every recipe", "Wilcoxon")
    )
    assert "Kruskal" not in table and found["kruskal_wallis"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--draws", 5], "--test"), ([], "Nothing could")],
)
def test_bad_usage_exits_2(arguments, words, tmp_path):
    result = command(tmp_path / "missing.mat", "--out", tmp_path, "--jobs", 1, *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize("tasks", [("left", "right"), ("feet",)])
def test_with_rest_control_is_what_train_and_evaluate_give(tasks, tmp_path):
    first, second = (
        write_simulated(tmp_path / f"P{day}.xdf", Simulator(rate=125, tasks=tasks, seed=day), 10)
        for day in (1, 2)
    )
    model = bci.train(first, recipe="log-variance")
    for given, test, expected in [
        (first, None, model.scores),
        (tmp_path, "P2", bci.evaluate(model, second)),
    ]:
        study = bci.compare(given, recipe="log-variance", test=test, jobs=1)
        for key in "accuracy", "chance_limit", "hits", "wrong", "false_per_minute":
            assert study["cells"][0][key] == expected[key] is not None
        assert (study["chance"], study["chance_limit"]) == (0.5, expected["chance_limit"])
        assert study["ranking"][0]["hits"]["mean"] == pytest.approx(expected["hits"])


def test_a_recipe_that_fails_on_the_hardest_people_does_not_lead(tmp_path):
    for seed in range(2):
        write(tmp_path / f"easy{seed}.mat", seed, size=0.85)
        # These show nothing, and are too short for the window of loo-2011-ds.
        write(tmp_path / f"hard{seed}.mat", 2 + seed, size=1, samples=256)
    study = bci.compare(tmp_path, recipe=["loo-2011-ds", "log-variance"], **KEYWORDS)
    fragile, robust = study["means"]
    assert fragile["accuracy"] > robust["accuracy"]
    assert [*study["paired"]] == ["log-variance", "loo-2011-ds"]
    assert study["paired"]["log-variance"] > study["paired"]["loo-2011-ds"]
    assert study["people"] == ["easy0", "easy1"] and [*study["left_out"]] == ["hard0", "hard1"]
    assert "window" in study["left_out"]["hard0"]["loo-2011-ds"]


@pytest.mark.slow
def test_a_script_without_a_main_guard_gets_on_two_cores_what_the_command_does_on_one(
    files, tmp_path
):
    (folder := tmp_path / "work").mkdir()
    keywords = KEYWORDS | {"jobs": 2, "person": "P.", "test": "E.mat", "recipe": ["log-variance"]}
    keywords["draws"] = 3
    (script := folder / "study.py").write_text(
        f"import json, bci_online as bci\nprint(json.dumps(bci.compare('..', **{keywords})))"
    )
    before = set(tmp_path.rglob("*"))
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and set(tmp_path.rglob("*")) == before
    options = "--person", "P.", "--test", "E.mat", "--recipe", "log-variance", "--jobs", 1
    printed = command(tmp_path, *OPTIONS, *options, "--draws", 3, "--out", folder, "--json").stdout
    found, expected = json.loads(done.stdout), json.loads(printed)
    for study in found, expected:
        for each in study["cells"] + study["means"]:
            del each["ms_per_decision"]
    assert found == expected and found["people"] == ["P1", "P2"]


def test_a_study_that_an_earlier_release_began_is_scored_anew(release, files, tmp_path):
    out = tmp_path / "out"
    program = "-c", "from bci_online.cli import main; main()", "compare", files[0], *OPTIONS
    options = "--recipe", "log-variance", "--jobs", 1, "--out", out, "--json"
    old = json.loads(release(*program, *options, release="1.1").stdout)
    picture = (out / "comparison.png").read_bytes()
    new = bci.compare(files[:2], recipe="log-variance", out=out, **KEYWORDS)
    assert all(cell["chance_limit"] for cell in new["cells"]) and old.keys() < new.keys()
    assert all(old[key][0].keys() <= new[key][0].keys() for key in ("cells", "means"))
    assert (out / "comparison.png").read_bytes() != picture


@pytest.mark.parametrize(
    ("given", "keywords", "words"),
    [
        ([], {}, "no recordings"),
        (np.zeros((3, 9)), {}, "paths or folders"),
        ("absent.edf", {"jobs": 1}, "Nothing could be scored. absent, default: .*no such file"),
        ("a.edf", {"recipes": "default"}, "no option recipes"),
        ("a.edf", {"recipe": [3]}, "no recipe 3"),
        ("a.edf", {"jobs": 0}, "out of range"),
    ],
)
def test_bad_input_in_python(given, keywords, words):
    with pytest.raises(ValueError, match=words):
        bci.compare(given, **keywords)
