"""Every command and snippet in the manual runs, with stand-ins for a user's files and devices."""

import ast
import glob
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from urllib.request import urlopen

import mne
import msgspec
import numpy as np
import pytest
from joblib import parallel_config
from typer.main import get_command
from typer.testing import CliRunner

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.cli.app import app
from bci_online.client import Client
from bci_online.coaching.protocol import Protocol
from bci_online.decoding.model_file import save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.selection.board import load_menu
from bci_online.service.message import Message
from bci_online.session.use import Use
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import remember
from bci_online.storage import load_toml
from bci_online.training import scheme_scores
from bci_online.training.train import train
from tests.session.test_use_log import pick
from tests.support import files
from tests.support.far_ends import Desktop, OscServer
from tests.support.harness import end, write_protocol, xvfb
from tests.support.recorded import write_simulated
from tests.support.running import Running, wait_for
from tests.support.senders import Amplifier, Stream
from tests.support.virtual import FREE_PORT, World

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CHANGELOG = ROOT / "CHANGELOG.md"
ADDRESS = "tcp://127.0.0.1:5555"
CHANNELS = ("C3", "Cz", "C4")
SIMULATOR = ("run", "simulator", "--source", "simulator")


def blocks(language):
    found = [(page, text) for page in PAGES for text in _fenced(page, language)]
    return [pytest.param(text, id=f"{page.stem}-{n}") for n, (page, text) in enumerate(found)]


def _fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands():
    """Each block once, and each command in a sentence that no block holds.

    tests/receivers runs those that need a machine or a broker, with one at the far end.
    """
    fenced = {block.values[0]: block for block in reversed(blocks("sh"))}
    kept = [text for text in reversed(fenced) if not re.search(r'drive "?(serial|ros2|mqtt)', text)]
    lines = "".join(kept).splitlines()
    return [*map(fenced.get, kept), *(code for code in inline("bci-online ") if code not in lines)]


def inline(start):
    """The code that begins with `start` and stands within a sentence, each piece once."""
    prose = (re.sub(r"(?sm)^```.*?^```", "", page.read_text("utf-8")) for page in PAGES)
    pieces = {" ".join(code.split()) for text in prose for code in re.findall(r"`([^`]+)`", text)}
    return sorted(code for code in pieces if code.startswith(start))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the files that the manual speaks of."""
    folder, tasks = tmp_path_factory.mktemp("home"), ("left", "right")
    person = partial(Simulator, CHANNELS, 125, tasks)
    for seed, name in enumerate(["me.xdf", "tomorrow.xdf", "practice-1.xdf"]):
        write_simulated(folder / name, person(seed), 10)
    model = train([person().record(10)], load_recipe()).model
    save_model(model, folder / "me.bci")
    record_use(folder / "me.bci", folder / "use.xdf")
    (folder / "true_labels").mkdir()
    (folder / "sentences.txt").write_text("No.")
    for seed, name in enumerate(["session", "A01T", "A01E", "A02T", "A02E", "A03T", "A03E"], 3):
        recording = person(seed).record(10)
        signal, trials = recording.signal[:, : 94 * 125], recording.trials
        codes = [1 + tasks.index(trial.label) for trial in trials]
        if name == "session":
            notes = [(trial.cue / 125, 4, trial.label) for trial in trials]
            files.write_edf(folder / "session.edf", signal, CHANNELS, notes, rate=125)
            continue
        cues = [783 if name.endswith("E") else 768 + code for code in codes]
        events = [(trial.cue, cue) for trial, cue in zip(trials, cues, strict=True)]
        files.write_gdf(folder / f"{name}.gdf", signal, CHANNELS, events, rate=125)
        files.write_mat(folder / "true_labels" / f"{name}.mat", classlabel=codes)
    slow = Simulator(tasks=tasks, rate=128).record(20)
    cut = [slow.signal[1:4, trial.cue - 384 :][:, :1152] for trial in slow.trials[1:-1]]
    x, y = np.transpose(cut), [1 + tasks.index(trial.label) for trial in slow.trials[1:-1]]
    files.write_mat(
        folder / "dataset_BCIcomp1.mat", x_train=x[..., :12], y_train=y[:12], x_test=x[..., 12:]
    )
    files.write_mat(folder / "labels_data_set_iii.mat", y_test=y[12:])
    return folder


def record_use(model, path):
    world, typed = World(), {"source": "simulator", "menu": "phrases", "zmq": FREE_PORT}
    use = Use(bci.load(model).fitted, model, typed | {"record": path}, None, world.environment())
    with closing(world.play(use)):
        world.until(lambda: world.message)
        for option in ("yes", "no"):
            pick(world, option)
        world.wait(3)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals and signals")
@pytest.mark.parametrize("block", commands())
def test_commands(block, home, own, monkeypatch, tmp_path):
    from cyton_emulator import Cyton

    # A scheme's closed loop would decode most of an hour, step by step.
    monkeypatch.setattr(scheme_scores, "PICKS", 2)
    monkeypatch.setattr(scheme_scores, "IDLE_SECONDS", 9)
    monkeypatch.chdir(home)
    address = None
    for line in block.replace("python scripts/run.py", "bci-online").splitlines():
        words = [n for w in shlex.split(line) for n in sorted(glob.glob(w)) or [w]]  # noqa: PTH207
        if words[:2] == ["python", "scripts/check.py"]:
            continue  # it is what runs this test
        if words[:2] == ["pip", "install"]:
            assert f' = ["{words[2]}>=' in (ROOT / "pyproject.toml").read_text("utf-8")  # an extra
            continue
        assert words[0] == "bci-online"
        if re.search(r"drive \"?(keys|mouse)", line):
            if xvfb.args[0]:
                (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Xvfb")
            monkeypatch.setenv("DISPLAY", own(Desktop()).env["DISPLAY"])
        if "--record" in words:  # or it would replace what other examples read
            words[words.index("--record") + 1] = str(tmp_path / "use.xdf")
        if "--zmq" in words:  # tests stay on loopback
            del words[words.index("--zmq") : words.index("--zmq") + 2]
        if "lsl" in words:
            own(Amplifier())
        if words[1] in ("run", "practice") and "--source" not in words:  # as after a calibration
            remember(Profile(home / words[2]), {"source": "simulator"}, afresh=True)
        if words[1] == "COMMAND":
            for name in get_command(app).commands:
                shown = CliRunner().invoke(app, [name, *words[2:]])
                assert shown.exit_code == 0 and "Options:" in shown.output
        elif words[1] in ("inspect", "train", "evaluate", "compare", "history", "export"):
            with parallel_config("sequential"):
                done = CliRunner().invoke(app, words[1:], catch_exceptions=False)
            assert done.exit_code == 0 and "failed" not in done.output
        elif words[1] in ("run", "demo"):
            quiet = ["--no-browser"] * (words[1] == "demo")
            service = own(Running(*words[1:], *quiet, cwd=home))
            address = service.address
            service.said("Reading ")
            if "--drive" in words:
                service.said(r"(?m)^(keys|mouse): (?!no_service)")
        elif words[1] == "start":
            env = os.environ | {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path)}
            with Running(*words[1:], cwd=tmp_path, env=env) as command:
                if {"--shortcut", "--at-login"} & {*words}:
                    assert end(command) == 0 and Path(command.output.strip()).exists()
                else:
                    assert b"<title>" in urlopen(command.url).read()
        elif words[1] == "drive":
            far_ends = {"127.0.0.1:9000": own(OscServer()).address}
            address = address or own(Running(*SIMULATOR)).address
            words = [far_ends.get(word, word) for word in words]
            own(Running(*words[1:], "--address", address)).said(r"(?m)^(warming_up|paused|stop)")
        elif words[1] == "practice":
            with Running(*words[1:], "--no-browser", cwd=home) as command:
                command.said("The cues begin in")
                assert end(command, signal.SIGINT) == 0
        elif words[1] == "calibrate":
            board = Cyton(tmp_path / "cyton")
            words[words.index("COM3")] = board.link
            with Running(
                *words[1:], "--no-browser", "--protocol", write_protocol(tmp_path), cwd=tmp_path
            ) as command:
                command.said(r"1/10")
                assert end(command, signal.SIGINT) == 0
            board.unplug()
        else:
            more = ["--duration", 1] * (words[1] == "listen")
            if words[1] in ("listen", "pause", "stop", "resume", "answer"):
                address = address or own(Running(*SIMULATOR)).address
                more.append(address)
            with Running(*words[1:], *more, cwd=home) as command:
                assert end(command) == 0
                assert "failed" not in command.output + command.errors


def scripts_run():
    """For each call by which a test runs a script, the words that it is given."""
    trees = (ast.parse(path.read_text("utf-8")) for path in ROOT.glob("tests/scripts/test_*.py"))
    return [
        {str(word.value).removeprefix("scripts/") for word in call.args if hasattr(word, "value")}
        for tree in trees
        for call in ast.walk(tree)
        if isinstance(call, ast.Call) and ast.unparse(call.func) in ("script", "start_script")
    ]


def test_every_script_in_the_manual_is_run_with_its_options():
    texts = (page.read_text("utf-8") for page in PAGES)
    named = {(name,) for text in texts for name in re.findall(r"scripts/([\w/]+\.py)", text)}
    for command in inline(("python scripts/", "scripts/")):
        words = command.removeprefix("python ").removeprefix("scripts/").split()
        if words and words[0].endswith(".py"):  # tests choose their own paths
            named.add((words[0], *(word for word in words[1:] if "/" not in word)))
    run = scripts_run()
    assert [words for words in sorted(named) if not any(each >= set(words) for each in run)] == []


@pytest.mark.slow
@pytest.mark.parametrize("block", blocks("python"))
def test_python(block, request, own, tmp_path, monkeypatch):
    if "S001R04.edf" in block:
        for run in re.findall(r"S001R\d+\.edf", block):
            copy_beginning(request.getfixturevalue("data") / "physionet" / run, tmp_path / run)
        check_the_pipeline_example(block, tmp_path, own)
    elif ADDRESS in block:
        check_the_client_example(block)
    else:
        monkeypatch.chdir(request.getfixturevalue("home") if ".xdf" in block else tmp_path)
        with parallel_config("sequential"):
            exec(block, names := {})
        if "compute_tfr" in block:
            assert len(block.splitlines()) <= 10 and names["power"].nave == 2


def copy_beginning(original, path):
    raw = mne.io.read_raw_edf(original, verbose="error").crop(0, 50, include_tmax=False)
    notes = [(note["onset"], note["duration"], note["description"]) for note in raw.annotations]
    files.write_edf(path, raw.get_data(units="uV"), raw.ch_names, notes, rate=160)


def check_the_pipeline_example(block, folder, own):
    assert len(block.splitlines()) < 30
    own(Amplifier(Stream(channels=bci.read(folder / "S001R04.edf").channels, rate=160)))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    command = [sys.executable, "-c", block.replace(ADDRESS, address)]
    client = own(Client(address))
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as example:

        def decision():
            assert example.poll() is None
            return (newest := client.current()).state == "ok" and newest.message["probabilities"]

        assert list(wait_for(decision, 240)) == ["left", "right", "rest"]
        example.terminate()
        assert re.findall(r"(\w+): \d+% right", example.stdout.read()) == ["default", "pyRiemann"]


def check_the_client_example(block):
    with Running(*SIMULATOR) as service:
        command = [sys.executable, "-u", "-c", block.replace(ADDRESS, service.address)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as subscriber:
            assert any(line.startswith("left") for line in subscriber.stdout)
            service.close()
            assert "The service was told to end" in subscriber.stdout.read()


@pytest.mark.parametrize("block", blocks("toml"))
def test_toml(block, tmp_path):
    (path := tmp_path / "example.toml").write_text(block, "utf-8")
    if "[filters]" in block:
        assert train([Simulator(rate=125).record(20)], load_recipe(path)).scores.trials == 20
    elif "label =" in block:
        assert load_menu(path).options
    else:
        assert load_toml(path, Protocol, "calibration").tasks


@pytest.mark.parametrize("block", blocks("json"))
def test_the_example_message_has_every_field(block):
    assert list(json.loads(block)) == list(Message.__struct_fields__)
    assert msgspec.json.decode(block, type=Message).command == "left"


@pytest.mark.parametrize("page", [*PAGES, CHANGELOG], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
