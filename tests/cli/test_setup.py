"""`run MODEL` with no source."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bci_online.acquisition.simulator import Simulator
from bci_online.cli.app import app
from bci_online.errors import InputError
from bci_online.storage import bundled
from tests.support.recorded import write_simulated
from tests.support.senders import Amplifier

FIXTURE = Path(__file__).parents[1] / "fixtures" / "habits-v1.json"


@pytest.fixture
def stored(tmp_path, monkeypatch, cli):
    """The file of habits, after one `run me.bci` on a recording."""
    monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / "home"))
    shutil.copy(bundled("models") / "simulator.bci", tmp_path / "me.bci")
    write_simulated(tmp_path / "my day.xdf", Simulator(), 2)
    options = ("--speed", "max", "--map", "left=backward", "--sensitivity", 1)
    network = ("--zmq", "tcp://127.0.0.1:*", "--insecure", "--log", "first.jsonl")
    said = cli("run", "me.bci", "--source", "my day.xdf", *options, *network).stderr
    assert "As last time" not in said and "Ready in 10 s" in said and "Ready.\n" in said
    (path,) = (tmp_path / "home" / "models").iterdir()
    return path


def commands(log):
    return {json.loads(line)["command"] for line in log.read_text().splitlines()}


@pytest.mark.slow
def test_a_model_runs_as_last_time_but_for_what_is_typed(stored, tmp_path, cli):
    def run(*options, **expected):
        return cli("run", *options, "--zmq", "tcp://127.0.0.1:*", **expected).stderr

    def remembered():
        return json.loads(stored.read_text())["options"]

    source = str(tmp_path / "my day.xdf")
    first = {"source": source, "speed": "max", "map": "left=backward", "sensitivity": 1}
    assert remembered() == first  # and nothing of where it published

    said = run("me.bci", "--sensitivity", 0, "--log", "second.jsonl")
    assert f"As last time: --source '{source}' --speed max --map left=backward\n" in said
    assert commands(tmp_path / "second.jsonl") == {"backward", "right", "stop"}
    assert "sensitivity" not in remembered()

    run("me.bci", "--source", "lsl:absent", "--wait", 0, code=2)
    assert remembered()["source"] == source  # only a source that worked replaces it

    shutil.copy(FIXTURE, stored)
    said = run("me.bci", "--duration", 0.1)
    assert "--source simulator --seed 4 --map left=backward --sensitivity 0.5 --latch\n" in said

    def refused(model, words):
        with pytest.raises(InputError, match=words):
            CliRunner().invoke(app, ["run", str(model)], catch_exceptions=False)

    refused(shutil.copy(tmp_path / "me.bci", tmp_path / "theirs.bci"), "No source is remembered")
    for damaged in ("", "[1]", FIXTURE.read_text().replace("0.5", '"high"')):
        stored.write_text(damaged)
        refused(tmp_path / "me.bci", "Give --source")


@pytest.mark.slow
def test_a_headsets_set_up_outlasts_tries_and_the_first_command(own, tmp_path, cli):
    model = shutil.copy(bundled("models") / "simulator.bci", tmp_path / "me.bci")
    source = f"lsl:{own(Amplifier()).stream.name}"
    first = ("--source", source, "--wait", 60, "--latch")

    def run(*options):
        return cli("run", model, *options, "--duration", 0.1, "--zmq", "tcp://127.0.0.1:*").stderr

    run(*first, "--sensitivity", 0.5, "--console")
    run("--source", "simulator", "--scheme", "step")
    run("--source", write_simulated(tmp_path / "day.xdf", Simulator(), 1), "--speed", "max")
    assert "Not taken from last time: --sensitivity 0.5 --console\n" in run(*first)
    said = run()
    assert f"As last time: --source {source} --wait 60.0 --latch --sensitivity 0.5\n" in said
    assert "Not taken from last time: --console\n" in said and "The console is at" not in said
    run("--source", source, "--afresh")
    assert f"As last time: --source {source}\n" in (said := run()) and "Not taken" not in said


@pytest.mark.slow
def test_the_commands_in_a_verdict_run_as_they_are_printed(tmp_path, cli):
    write_simulated(tmp_path / "my day.xdf", Simulator(rate=125, tasks=("left", "right")), 12)
    said = cli("train", "my day.xdf", "--out", "Jo's model.bci").stdout
    (printed,) = re.findall("`bci-online (.*?)`", said)
    cli(*shlex.split(printed), "--duration", 0.1, "--zmq", "tcp://127.0.0.1:*")
