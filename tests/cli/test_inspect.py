import json
import subprocess
import sys

import numpy as np
import pytest

from tests.support.files import NAMES, eeg, write_gdf, write_xdf

MAIN = "from bci_online.cli import main; main()"


def inspect(*arguments):
    command = [sys.executable, "-X", "utf8", "-c", MAIN, "inspect", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_json_lists_every_eeg_channel_and_the_22_in_use(tmp_path):
    names = [*(f"E{n}" for n in range(27)), *NAMES, "EOG"]
    signal = np.tile(10 * np.sqrt(2) * np.sin(2 * np.pi * 16 * np.arange(640) / 128), (31, 1))
    result = inspect(write_gdf(tmp_path / "a.gdf", signal, names, unit=""), "--json")
    found = json.loads(result.stdout)
    assert (found["channels"], found["rate"], found["samples"]) == (names[:30], 128, 640)
    assert found["rms_uv"] == pytest.approx([10] * 30, rel=0.02)
    assert found["used_channels"] == [*names[:19], *NAMES]
    assert found["events"] == {"769": 1, "770": 1}
    assert "inferred as µV" in result.stderr


def test_the_report_keeps_names_as_text_and_the_plot_is_drawn(tmp_path):
    signal = eeg() * [[1], [1], [0]]
    markers = [(101.0, "2", 128), (102.0, "\x1b[2Jgone", 256)]
    path = write_xdf(tmp_path / "a.xdf", signal, markers=markers, names=("[red]x", "C3", "C4"))
    result = inspect(path, "--events", "2=left", "--task", "2", "--plot", tmp_path / "a.png")
    assert result.returncode == 0
    for words in ("128 Hz", "[red]x", "1 × left", "0.5 to 2 s", "flat"):
        assert words in result.stdout
    assert "\x1b" not in result.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_without_a_rate_exits_2_naming_the_options(tmp_path):
    np.savetxt(tmp_path / "a.txt", eeg().T)
    result = inspect(tmp_path / "a.txt", "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "--rate" in result.stderr and "--names" in result.stderr
    assert "Traceback" not in result.stderr


def test_the_plot_cannot_replace_the_recording(tmp_path):
    path = write_gdf(tmp_path / "a.png", eeg())
    assert inspect(path, "--plot", path).returncode == 2
    assert path.read_bytes().startswith(b"GDF")
