"""The two promises, held against release 1.0's own code and the files that it writes."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from bci_online.coaching.protocol import load_protocol
from bci_online.decoding.model_file import load_model, save_model
from bci_online.decoding.recipe import load_recipe
from tests.support.release import FOLDER, environment
from tests.support.running import Running

SURFACE = """if True:
    import inspect, json, typer.main
    from bci_online import client, estimators, fractal
    from bci_online.cli.app import app

    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        for each in command.params:
            found[f"{name} {each.opts[0]}"] = [each.required, str(each.default)]
    for module in (client, estimators, fractal):
        for name in module.__all__:
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters.values() if callable(value) else ()
            for place, each in enumerate(parameters):
                found[f"{name} {each.name}"] = [place, str(each.default)]
    print(json.dumps(found))
"""
STORE = """if True:
    import numpy as np
    from pathlib import Path
    from bci_online.acquisition.simulator import Simulator
    from bci_online.acquisition.source import Chunk, Connected
    from bci_online.cli.app import app
    from bci_online.service.files import Recorder

    for seed, name in enumerate(["first.xdf", "second.xdf"]):
        recording = Simulator(rate=125, tasks=("left", "right"), seed=seed).record(10)
        recorder = Recorder(Path(name), replayed=recording)
        recorder.connect(Connected("simulator", recording.rate, recording.channels))
        recorder.samples(Chunk(recording.signal, np.zeros(recording.signal.shape[1])))
        recorder.close()
    for command in COMMANDS:
        app(command.split(), standalone_mode=False)
"""
REPLAY = "run old.bci --source second.xdf --speed max --zmq tcp://127.0.0.1:* --log "
JSON_COMMANDS = [
    "inspect second.xdf --json",
    "evaluate old.bci second.xdf --json",
    "train first.xdf --out new.bci --json",
]


def test_every_name_option_and_default_is_still_there(release):
    then = json.loads(release("-c", SURFACE, check=True).stdout)
    now = json.loads(subprocess.check_output([sys.executable, "-c", SURFACE]))
    assert len(then) > 200
    changed = {name for name in then if now.get(name) != then[name]}
    assert changed <= {"run --source"} and now["run --source"][0] is False  # no longer required


def decisions(log):
    """The message of each decision. A heartbeat repeats one, at a time that chance decides."""
    messages = [json.loads(line) for line in log.read_text().splitlines()]
    return {m["sample"]: m for m in reversed(messages) if m["sample"] and not m["sample"] % 4}


def test_what_it_stored_gives_the_same_results_and_messages(release, cli, tmp_path):
    commands = ["train first.xdf --out old.bci --json", REPLAY + "old.jsonl", *JSON_COMMANDS]
    done = release("-c", STORE.replace("COMMANDS", repr(commands)), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    inspected, evaluated, trained = map(json.loads, done.stdout.splitlines()[1:])
    now = [json.loads(cli(*command.split()).stdout) for command in JSON_COMMANDS]
    assert inspected.items() <= now[0].items()
    assert evaluated | {"verdict": ""} | {"seen_in_training": None} == now[1] | {"verdict": ""}
    assert trained.keys() <= now[2].keys()

    save_model(load_model(tmp_path / "old.bci"), tmp_path / "old.bci")  # this loses nothing
    cli(*(REPLAY + "new.jsonl").split())
    old, new = decisions(tmp_path / "old.jsonl"), decisions(tmp_path / "new.jsonl")
    assert old.keys() == new.keys() and {m["command"] for m in old.values()} > {"left", "right"}
    for sample, message in old.items():
        for field in message.keys() - {"run", "seq", "time", "sample_time", "orders_port"}:
            assert new[sample][field] == pytest.approx(message[field], abs=1e-9), (sample, field)


def test_its_recipes_protocols_and_model_open(release):
    assert len([load_recipe(path) for path in FOLDER.glob("models/*.toml")]) == 13
    assert len([load_protocol(path) for path in FOLDER.glob("calibration/*.toml")]) == 4
    assert load_model(Path(FOLDER, "models", "simulator.bci")).version == 1


def test_its_client_follows_and_orders_this_service(release):
    program = """if True:
        import sys
        from bci_online.client import Client

        with Client(sys.argv[1]) as client:
            print(next(c.command for c in client if c.command != "stop"))
            client.pause()
            print(next(c.state for c in client if c.state == "paused"))
    """
    assert "a3c3979" in environment()["PYTHONPATH"]
    with Running("run", "simulator", "--source", "simulator") as service:
        command, state = release("-c", program, service.address, timeout=120).stdout.split()
    assert command in ("left", "right", "forward", "backward") and state == "paused"
