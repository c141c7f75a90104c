"""A user's own estimator in a model's file."""

import importlib
import json
import sys
import zipfile

import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier

import bci_online as bci
from tests.decoding.test_model_file import FIXTURES
from tests.support.pipelines import BandPower

REPLAY = "--speed", "max", "--zmq", "tcp://127.0.0.1:*", "--duration", 5


def riemann():
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(C=0.1))


def probabilities(model, path):
    decisions = model.decoder().feed(bci.read(path, channels=model.channels).signal[:, :500])
    return {each.sample: each.probabilities for each in decisions}


@pytest.fixture(scope="module")
def saved(days, tmp_path_factory):
    model = bci.train(days[0], estimator=riemann(), channels="C3,Cz,C4")
    model.save(path := tmp_path_factory.mktemp("own") / "riemann.bci")
    return model, path


def test_a_recording_keeps_decisions_whose_probabilities_repeat(days, tmp_path):
    power = FunctionTransformer(np.var, kw_args={"axis": -1})
    tree = make_pipeline(power, DecisionTreeClassifier(max_depth=2, random_state=0))
    model = bci.train(days[0], estimator=tree, channels="C3,Cz,C4")
    bci.serve(model, days[1], speed="max", zmq="tcp://127.0.0.1:*", record=tmp_path / "run.xdf")
    table = bci.read(tmp_path / "run.xdf").decisions
    assert len(set(table["rest"])) <= 4 and len(set(np.diff(table["sample"]))) == 1


@pytest.mark.slow
def test_it_runs_from_its_file_with_the_same_probabilities(saved, days, cli, tmp_path):
    model, path = saved
    wanted = probabilities(model, days[1])
    assert probabilities(bci.load(path, trust=["pyriemann"]), days[1]) == wanted
    cli("run", path, "--source", days[1], "--trust", "pyriemann", "--log", "log.jsonl", *REPLAY)
    lines = (tmp_path / "log.jsonl").read_text().splitlines()
    published = {each["sample"]: each["probabilities"] for each in map(json.loads, lines)}
    assert len(shared := wanted.keys() & published.keys()) > 20
    assert all(published[sample] == pytest.approx(wanted[sample]) for sample in shared)
    assert "Calibration" in cli("history", path, "--trust", "pyriemann").stdout
    assert "--trust pyriemann" in bci.evaluate(path, days[1], trust="pyriemann")["verdict"]
    # Trust is given anew each time: tomorrow the file may be another.
    assert "--trust pyriemann" in cli("run", path, "--source", days[1], *REPLAY, code=2).stderr


@pytest.mark.parametrize("trust", [None, ["pyrie"], ["pyriemann.estimation.Covariances"]])
def test_each_type_must_be_trusted(saved, trust):
    with pytest.raises(ValueError, match=r"TangentSpace.*give --trust pyriemann, or trust="):
        bci.load(saved[1], trust=trust)


def test_a_refused_file_imports_nothing(days, tmp_path, monkeypatch):
    (tmp_path / "lab.py").write_text(
        "from tests.support.pipelines import BandPower\nclass Ours(BandPower): pass\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    bci.train(days[0], estimator=importlib.import_module("lab").Ours()).save(
        path := tmp_path / "lab.bci"
    )
    del sys.modules["lab"]
    with pytest.raises(ValueError, match=r"would run lab\.Ours"):
        bci.load(path)
    assert "lab" not in sys.modules
    (tmp_path / "lab.py").unlink()
    importlib.invalidate_caches()
    with pytest.raises(ValueError, match="put your own module on PYTHONPATH"):
        bci.load(path, trust=["lab"])


def test_what_could_not_be_loaded_is_not_saved_and_replaces_nothing(days, trained, tmp_path):
    trained.save(path := tmp_path / "me.bci")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    pipeline = make_pipeline(FunctionTransformer(lambda windows: windows), BandPower())
    with pytest.raises(ValueError, match=r"cannot be saved.*no lambda"):
        bci.train(days[0], estimator=pipeline).save(path)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(path).namelist()} == {"json", "npy"}


def test_a_copy_and_the_fixture_open(saved, days, tmp_path):
    bci.load(saved[1], trust="pyriemann").save(copy := tmp_path / "copy.bci")
    assert probabilities(bci.load(copy, trust="pyriemann"), days[1]) == probabilities(
        saved[0], days[1]
    )
    assert bci.evaluate(FIXTURES / "model-v5.bci", days[1], trust="pyriemann")["accuracy"] > 0.8


@pytest.mark.slow
def test_compare_ranks_it_beside_the_recipes(days, tmp_path):
    options = {
        "recipe": "log-variance",
        "test": "tuesday",
        "person": "day",
        "out": tmp_path,
        "jobs": 1,
    }
    study = bci.compare(days, estimators={"mine": BandPower()}, **options)
    assert {each["recipe"] for each in study["ranking"]} == {"log-variance", "mine"}
    with pytest.raises(ValueError, match="another name"):
        bci.compare(days, estimators={"log-variance": BandPower()}, **options)
