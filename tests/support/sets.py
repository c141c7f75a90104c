"""Caches laid out as MOABB leaves them after a download."""

import shutil

import numpy as np
from scipy.io import savemat


def use_cache(folder, monkeypatch):
    """MOABB and MNE use `folder`, in child processes too, and not the user's own settings."""
    folder.mkdir()
    for name in "MNE_DATA", "_MNE_FAKE_HOME_DIR":
        monkeypatch.setenv(name, str(folder))
    for name in "MNE_DATASETS_BNCI_PATH", "MNE_DATASETS_EEGBCI_PATH", "MOABB_DOWNLOAD_PROVIDER":
        monkeypatch.delenv(name, raising=False)
    return folder


def lay_out_physionet(cache, data):
    folder = cache / "MNE-eegbci-data" / "files" / "eegmmidb" / "1.0.0" / "S001"
    folder.mkdir(parents=True)
    for file in (data / "physionet").glob("S001R*.edf"):
        shutil.copy(file, folder)


def lay_out_graz_2b(cache, people):
    """Made-up BNCI2014_004, with two sessions to train on and one to test. Gives the runs."""
    from urllib.parse import urlparse

    from moabb.datasets.bnci.base import BNCI_URL

    folder = cache / "MNE-bnci-data" / urlparse(BNCI_URL).path.strip("/") / "004-2014"
    folder.mkdir(parents=True)
    written = {}
    for person in range(1, people + 1):
        runs = written[person] = [_run(10 * person + day) for day in range(3)]
        for day, own in ("T", runs[:2]), ("E", runs[2:]):
            savemat(folder / f"B{person:02}{day}.mat", {"data": np.array(own, object)})
    return written


def _run(seed, trials=12):
    """Noise that is quieter at C4 for the left hand, and at C3 for the right."""
    signal = 10 * np.random.default_rng(seed).normal(size=(2000 * trials + 500, 6))
    starts, labels = 251 + 2000 * np.arange(trials), 1 + np.arange(trials) % 2
    for start, label in zip(starts, labels, strict=True):
        signal[start + 750 : start + 1875, 4 - 2 * label] *= 0.5
    classes = np.array(["left hand", "right hand"], object)
    about = {"fs": 250.0, "classes": classes, "age": 25, "gender": "female"}
    return {"X": signal, "trial": starts, "y": labels, "artifacts": 0 * labels} | about
