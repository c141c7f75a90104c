import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model import Answers
from bci_online.decoding.model_file import load_model, save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.errors import InputError
from bci_online.training.evaluate import evaluate

FIXTURES = Path(__file__).parents[1] / "fixtures"


def rewritten(model, path, change):
    save_model(model, path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | change(members)).items():
            archive.writestr(name, content)
    return path


def npy(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


def header(**fields):
    return lambda members: {"model.json": json.dumps(json.loads(members["model.json"]) | fields)}


def test_saving_and_loading_change_nothing(model, tmp_path):
    save_model(model, tmp_path / "first")
    save_model(
        load_model(rewritten(model, tmp_path / "zipped again", lambda _: {})), tmp_path / "second"
    )
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (header(version=6), "version 6: upgrade"),
        (header(channels=["C3", "C4"]), "do not fit"),
        (header(classes=["left", "right", "rest"]), "classifier does not fit"),
        (header(classes=["rest", "a", "b", "c", "d"]), "followed by rest"),
        (header(rate=50), "reaches 32 Hz"),
        (header(gauges=[{"label": "x", "index": 10**6}]), "out of bounds"),
        (header(thresholds={"onset": 0}), "onset"),
        (lambda _: {"model.json": "[" * 100_000}, "damaged"),
        (lambda _: {"levels.npy": npy(np.array([{}]))}, "allow_pickle"),
        (lambda _: {"levels.npy": npy(np.full((2, 8), np.nan))}, "finite"),
        (
            lambda _: {
                "levels.npy": npy(np.ones(1)).replace(
                    b"(1,), }" + b" " * 12, b"(1000000000000,), }"
                )
            },
            "damaged",
        ),
        (lambda _: {"levels.npy": bytes(257 << 20)}, "too large"),
    ],
)
def test_a_malformed_model_is_refused(model, tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        load_model(rewritten(model, tmp_path / "model", change))


def test_a_pickle_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "model").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError):
        load_model(tmp_path / "model")
    assert not (tmp_path / "ran").exists()


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, path = (FIXTURES / "model-v1.bci").read_bytes(), tmp_path / "model"
    save_model(load_model(FIXTURES / "model-v1.bci"), path)
    sound, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for place in random.integers(len(whole), size=150):
        for damaged in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :],
        ):
            path.write_bytes(damaged)
            try:
                save_model(load_model(path), path)
                assert path.read_bytes() == sound
            except InputError:
                refused += 1
    assert refused > 200


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_model_of_each_format_still_opens_and_decodes(version):
    model = load_model(FIXTURES / f"model-v{version}.bci")
    assert model.version == version and (model.answers == Answers()) == (version < 3)
    assert (model.channels, model.classes) == (("C3", "Cz", "C4"), ("left", "right", "rest"))
    scores = evaluate(model, [Simulator(model.channels, model.rate, model.tasks).record(10)]).scores
    assert (scores.accuracy, scores.hits) == (1, 1)


def test_a_recipe_of_format_1_still_opens():
    assert load_recipe(FIXTURES / "recipe-v1.toml") == load_model(FIXTURES / "model-v1.bci").recipe
