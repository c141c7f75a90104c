"""The commands as a user meets them: a whole run, its ends, and bad input."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest

from bci_online.acquisition.simulator import Simulator
from tests.support.recorded import write_simulated
from tests.support.running import COMMAND, Running, wait_for

ROOT = Path(__file__).parents[2]
ANY_PORT = ("--zmq", "tcp://127.0.0.1:*")
FIELDS = "v run seq time ttl sample sample_time state reason cautions probabilities intent command"
FIELDS += " command_seq velocity orders_port ignored offer move_seq paused_by "
FIELDS += "question question_seq asleep picked typed "
FIELDS += "labels pointer move held said said_seq calling text answers notice"


@pytest.fixture
def recording(tmp_path):
    return write_simulated(tmp_path / "me.xdf", Simulator(tasks=("left", "right")), 12)


@pytest.mark.slow
def test_from_a_recording_to_commands(cli, recording, tmp_path):
    trained = json.loads(cli("train", recording, "--out", "me.bci", "--json").stdout)
    assert (trained["classes"], trained["trials"]) == (["left", "right", "rest"], 12)
    assert trained["usable"] == (trained["accuracy"] > trained["chance_limit"])
    tested = json.loads(cli("evaluate", "me.bci", recording, "--json").stdout)

    options = ("--speed", "max", "--log", "log.jsonl", "--map", "right=forward", *ANY_PORT)
    cli("run", "me.bci", "--source", recording, "--record", "again.xdf", *options)
    messages = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert all(list(message) == FIELDS.split() for message in messages)
    assert [message["seq"] for message in messages] == list(range(1, len(messages) + 1))
    samples = json.loads(cli("inspect", recording, "--json").stdout)["samples"]
    assert {m["sample"] for m in messages} >= set(range(8, samples + 1, 8))
    assert (messages[-1]["state"], messages[-1]["sample"]) == ("closed", samples)
    assert {message["command"] for message in messages} == {"stop", "left", "forward"}
    assert tested["hits"] == 1
    assert messages[-1]["command_seq"] >= 12
    assert json.loads(cli("evaluate", "me.bci", "again.xdf", "--json").stdout) == tested


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("state", ["no_signal", "ok"])
def test_a_signal_ends_with_a_closed_message_and_leaves_nothing(own, tmp_path, number, state):
    log = tmp_path / "log.jsonl"
    service = own(Running("demo", "--no-browser", "--log", log, start_new_session=True))
    service.acquisition() if state == "no_signal" else service.next(state=state)
    children = psutil.Process(service.process.pid).children(recursive=True)
    os.killpg(service.process.pid, number)  # as a terminal or a service manager does
    assert service.wait() == 0
    assert "Traceback" not in service.errors
    assert json.loads(log.read_text().splitlines()[-1])["state"] == "closed"
    assert state != "ok" or service.messages[-1]["state"] == "closed"
    wait_for(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("train absent.gdf --out m", "absent.gdf"),
        ("train me.xdf --out me.xdf", "overwritten"),
        ("train me.xdf --out nowhere/m", "folder"),
        ("train me.xdf --out m --recipe nothing", "one of: default"),
        ("train me.xdf --out m --span 4", "0.5:4"),
        ("train me.xdf --out m --false-per-minute nan", "from 0 to 60"),
        ("evaluate absent.bci me.xdf", "bci-online train"),
        ("evaluate me.xdf me.xdf", "is a recording"),
        ("run simulator --source absent.gdf", "bci-online devices"),
        ("run simulator --source brainflow:toaster", "bci-online devices"),
        ("run simulator --source brainflow:cyton --record new.xdf", "--names"),
        ("run simulator --source brainflow:synthetic --board-option colour=red", "serial_port"),
        ("run simulator --source lsl:absent --wait 0.5", "start its program"),
        ("run simulator --source simulator --record me.xdf", "--overwrite"),
        ("run simulator --source simulator --map elbow=left", "--map takes left"),
        ("run simulator --source me.xdf --speed fast", "max or a number"),
        ("resume tcp://127.0.0.1:1", "Is it running"),
        ("listen 5555", "tcp://HOST:PORT"),
    ],
)
@pytest.mark.slow
def test_bad_input_exits_2_with_a_remedy_and_loses_nothing(cli, recording, arguments, remedy):
    before = recording.read_bytes()
    done = cli(*arguments.split(), *ANY_PORT * arguments.startswith("run"), code=2)
    assert remedy in done.stderr
    assert done.stdout == ""
    assert [path.read_bytes() for path in recording.parent.iterdir()] == [before]


def loaded(*arguments):
    """The top-level packages that a command and its processes import."""
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run([*COMMAND, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0
    return {line.rpartition("|")[2].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_the_help_cuts_no_summary_short(cli):
    listed = cli("--help").stdout.partition("Commands:")[2].strip().splitlines()
    assert len(listed) > 10 and not [line for line in listed if line.endswith("...")]


@pytest.mark.slow
def test_light_commands_and_the_service_stay_light():
    assert not loaded("--help") & {"numpy", "zmq"}
    assert not loaded("listen", "tcp://127.0.0.1:1", "--duration", "0") & {"numpy"}
    service = loaded(
        "run", "simulator", "--source", "brainflow:synthetic", "--duration", "0", *ANY_PORT
    )
    assert "brainflow" in service
    assert not service & {"mne", "sklearn", "matplotlib"}


@pytest.mark.slow
def test_nothing_compiles_after_the_first_sample():
    code = """if True:
        from pathlib import Path
        import numpy as np
        from numba.core import event
        from bci_online.control.pipeline import Pipeline, warm_up
        from bci_online.decoding.model_file import load_model

        model = warm_up(load_model(Path("simulator")))
        with event.install_recorder("numba:compiler_lock") as compiled:  # loading takes it too
            for rate in (250, 160, 500):
                pipeline = Pipeline(model, rate)
                for size in [1, 3, 4, 8] * 60:
                    pipeline.push(np.random.default_rng(size).normal(size=(9, size))[1:])
                    pipeline.get_ready()
        print(len(compiled.buffer))
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_a_wheel_says_once_that_it_compiles_and_runs_the_demo_outside_the_checkout(
    own, cli, recording, tmp_path, monkeypatch
):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"bci_online"}
        assert "bci_online/calibration/default.toml" in wheel.namelist()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    said = [cli("evaluate", "simulator", recording).stderr.count("Compiling") for _ in range(2)]
    assert said == [1, 0]
    service = own(Running("demo", "--no-browser"))
    assert service.next(command="left")["cautions"] == [
        "not_live",
        "auto_resume",
        "false_commands",
    ]
