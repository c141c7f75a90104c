import sys

import numpy as np
import pytest
from scipy.io import savemat

import reproduce_loo_2011
import reproduce_mohamed_2025
import reproduce_phothisonothai_2007
import reproduce_salazar_2019


def test_loo_2011(data):
    cells = list(reproduce_loo_2011.measure(data / "graz-2003"))
    printed = [(cell, percent) for cell, percent, _ in cells if cell.percent]
    assert len(printed) == 28
    for cell, percent in printed:
        if cell.feature["estimator"] == "katz" and cell.classifier != "SVM":
            assert percent == pytest.approx(cell.percent, abs=1), cell


def test_phothisonothai_2007(data, tmp_path, monkeypatch, capsys):
    files = [data / "physionet" / f"S002R{run}.edf" for run in ("04", "06")]
    arguments = ["", *map(str, files), "--out", str(tmp_path / "figure.png")]
    monkeypatch.setattr(sys, "argv", arguments)
    reproduce_phothisonothai_2007.main()
    header, _, *rows = capsys.readouterr().out.splitlines()
    assert header == "| Channel | feet | hands | left | right |" and len(rows) == 16
    assert all(1.5 < float(value) < 2.5 for row in rows for value in row.split("|")[2:-1])
    assert (tmp_path / "figure.png").stat().st_size


def write_trials(path, seed):
    labels = np.arange(20) % 2
    trials = 10 * np.random.default_rng(seed).normal(size=(20, 3, 1000))
    trials[range(20), 2 * labels] *= 0.6
    # The layout of the 2b excerpts.
    savemat(path, {"data": trials.T, "label": labels[:, None] + 1})


def test_salazar_2019_takes_a_users_files(tmp_path, monkeypatch, capsys):
    files = [tmp_path / f"A01{day}.mat" for day in "TE"]
    for seed, path in enumerate(files):
        write_trials(path, seed)
    options = ["--draws", "0", "--jobs", "1", "--out", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["", *map(str, files), *options])
    monkeypatch.setattr(reproduce_salazar_2019, "FEATURES", ["katz"])
    reproduce_salazar_2019.main()
    printed = capsys.readouterr()
    assert printed.out.count("100.0% (1.00)") >= 2 and "The search chose" in printed.err
    assert all((tmp_path / condition / "maps.png").is_file() for condition in "AB")


def test_mohamed_2025_takes_a_users_files(tmp_path):
    write_trials(tmp_path / "A01T.mat", 0)
    rows, trials = reproduce_mohamed_2025.measure(tmp_path / "A01T.mat")
    assert (trials, len(rows)) == (20, 19)
    # The classes differ in amplitude alone, which CSP sees and these dimensions do not.
    assert rows["CSP", "Katz", "box", "correlation"][0] > 90
    assert rows["Katz", "box", "correlation"][0] < 80
