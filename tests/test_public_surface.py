"""What releases promise. Names may be added to these lists, but none may leave them."""

import inspect
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import typer.main

import bci_online
from bci_online import client, estimators, fractal
from bci_online.cli.app import app

READING = "channels names unit rate events cue-at task span stream board"
CONNECTION = (
    "serial-port mac-address ip-address ip-port serial-number board-option board-config wait "
    "speed labels seed responds strength"
)
SERVING = (
    "source zmq lsl log record overwrite markers duration map sensitivity latch max-gap keys "
    "scheme step offer dwell unwanted-per-hour menu clench call language alert-after speak "
    "voice notify trust read-time language-model own-text "
    f"insecure orders-port drive console console-port {CONNECTION} {READING}"
)
FOLLOWING = "address keys allow attached"
WHEELS = f"max-speed acceleration max-turn turn-acceleration {FOLLOWING}"
OPTIONS = {
    "start": "shortcut at-login resume alert-after no-browser console-port protocol zmq max-gap",
    "demo": f"no-browser {SERVING}",
    "run": f"afresh {SERVING}",
    "devices": "wait json",
    "inspect": f"json plot labels {READING}",
    "calibrate": f"source out protocol model earlier overwrite no-browser console-port lsl markers "
    f"language duration max-gap recipe false-per-minute report {CONNECTION} {READING}",
    "practice": f"source protocol no-browser console-port earlier without-missing max-gap "
    "language trust "
    f"{CONNECTION} {READING}",
    "history": "json trust",
    "train": f"out recipe false-per-minute labels report band-map switch tasks json {READING}",
    "evaluate": f"sensitivity scheme step offer dwell unwanted-per-hour menu tasks labels "
    f"call language read-time language-model own-text write trust report json {READING}",
    "compare": f"recipe person test draws tasks labels out jobs dask json {READING}",
    "drive": "",
    "drive keys": f"bind tap no-overlay {FOLLOWING}",
    "drive mouse": f"speed no-overlay {FOLLOWING}",
    "drive osc": FOLLOWING,
    "drive mqtt": f"topic user tls {FOLLOWING}",
    "export": f"obz bids subject anonymous labels overwrite {READING}",
    "drive serial": f"baud {WHEELS}",
    "drive ros2": f"topic stamped domain subnet {WHEELS}",
    "listen": "keys json duration",
    "pause": "keys",
    "stop": "keys",
    "resume": "keys",
    "answer": "keys",
    "keys": "",
}
SIGNATURES = {
    fractal: {
        "box_counting": "x sizes",
        "correlation_dimension": "x embedding delay radii theiler",
        "critical_exponent": "x",
        "dfa": "x scales",
        "higuchi": "x kmax",
        "katz": "x dt",
        "mfdfa": "x q scales",
        "multifractal_spectrum": "x q scales",
        "petrosian": "x",
        "renyi": "x q bins",
        "rescaled_range": "x",
    },
    estimators: {
        "FractalDecoder": "rate",
        "FractalFeatures": "features rate normalize",
        "FuzzyKNN": "n_neighbors weights",
    },
    client: {
        "DEFAULT_ADDRESS": "tcp://127.0.0.1:5555",
        "Client": "address keys",
        "Command": "command velocity state reason cautions message",
    },
}


def test_the_commands_and_their_options():
    commands = typer.main.get_command(app).commands
    commands |= {f"drive {name}": each for name, each in commands["drive"].commands.items()}
    found = {
        name: {flag[2:] for each in command.params for flag in each.opts if flag.startswith("--")}
        for name, command in commands.items()
    }
    assert found == {name: set(options.split()) for name, options in OPTIONS.items()}


@pytest.mark.parametrize("module", SIGNATURES, ids=lambda module: module.__name__)
def test_the_python_names_and_their_parameters(module):
    found = {name: getattr(module, name) for name in module.__all__}
    assert {
        name: " ".join(inspect.signature(value).parameters) if callable(value) else value
        for name, value in found.items()
    } == SIGNATURES[module]


def test_the_python_interface():
    functions = {name: getattr(bci_online, name) for name in bci_online.__all__ if name.islower()}
    expected = {
        "read": ("source", f"labels {READING}"),
        "train": (
            "recordings",
            "recipe estimator false-per-minute switch tasks labels report band-map progress "
            + READING,
        ),
        "evaluate": (
            "model recordings",
            f"sensitivity scheme step offer dwell unwanted-per-hour menu tasks labels report "
            f"call language read-time language-model own-text write trust progress {READING}",
        ),
        "compare": (
            "files",
            f"recipe person test draws tasks labels out jobs dask estimators progress {READING}",
        ),
        "load": ("path", "trust"),
        "serve": ("model source", f"verbose {SERVING.removeprefix('source')}"),
    }
    assert functions.keys() == expected.keys()
    for name, (positional, keywords) in expected.items():
        found = inspect.signature(functions[name]).parameters.values()
        assert [each.name for each in found if each.kind != each.KEYWORD_ONLY] == positional.split()
        named = {each.name for each in found if each.kind == each.KEYWORD_ONLY}
        assert named == set(keywords.replace("-", "_").split())
        assert all(each.annotation is not each.empty for each in found)
    assert set(bci_online.__all__) - set(functions) == {"Model", "Recording"}


def test_no_two_classes_share_a_name():
    texts = (path.read_text("utf-8") for path in Path(bci_online.__file__).parent.rglob("*.py"))
    counts = Counter(name for text in texts for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    assert [name for name, count in counts.items() if count > 1] == [] and counts


def test_the_clients_methods():
    methods = {name for name in vars(client.Client) if not name.startswith("_")}
    assert methods == {"current", "pause", "emergency_stop", "resume", "answer", "report", "close"}


@pytest.mark.slow
def test_mypy_knows_every_keyword(tmp_path):
    right = [
        'bci.read("a.edf", events={769: "left"}, channels=["C3"], span=(1, 4)).to_mne()',
        'bci.train(recordings=["a.edf"], events="1=left", false_per_minute=2).save("a.bci")',
        'bci.evaluate("a.bci", "a.edf", sensitivity=0.5)["hits"]',
        'bci.serve("a.bci", source="lsl", map={"left": "forward"}, speed="max", log="log.jsonl")',
        'bci.compare(["a.edf"], recipe=["default"], person="S.", test="R12", jobs=2)["paired"]',
    ]
    wrong = [f'bci.{name}("a", evnts="1=left")' for name in ("read", "train", "compare")]
    wrong += [f'bci.{name}("a", "b", evnts="1=left")' for name in ("evaluate", "serve")]
    wrong.append('bci.serve("a", "b", latch="yes")')
    (script := tmp_path / "script.py").write_text(
        "\n".join(["import bci_online as bci", *right, *wrong])
    )
    command = [sys.executable, "-m", "mypy", script]
    said = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert re.findall(r"script.py:(\d+): error", said.stdout) == ["7", "8", "9", "10", "11", "12"]
