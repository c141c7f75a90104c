"""The two promises, held against each release's own code and the files that it writes."""

import io
import json
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import bci_online as bci
from bci_online.coaching.protocol import load_protocol
from bci_online.coaching.rounds import Rounds
from bci_online.control.stopping import Stops
from bci_online.decoding.model_file import load_model, save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.home.people import name_of, people_in
from bci_online.home.start import _migrate_stop
from bci_online.selection.board import load_menu
from bci_online.service.kept_stop import KeptStop
from bci_online.settings.options import RunOptions
from bci_online.settings.remembered import recall
from bci_online.storage import stop_file
from tests.decoding.test_model_file import FIXTURES
from tests.support.people import state
from tests.support.release import COMMITS, FOLDERS, environment
from tests.support.running import Running

SURFACE = """if True:
    import inspect, json, typer.main
    import bci_online
    from bci_online import client, estimators, fractal
    from bci_online.cli.app import app

    found = {}
    commands = typer.main.get_command(app).commands
    targets = getattr(commands.get("drive"), "commands", {})
    for name, command in [*commands.items(), *((f"drive {n}", c) for n, c in targets.items())]:
        for each in command.params:
            found[f"{name} {each.opts[0]}"] = [each.required, str(each.default)]
    for module in (client, estimators, fractal):
        for name in module.__all__:
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters.values() if callable(value) else ()
            for place, each in enumerate(parameters):
                found[f"{name} {each.name}"] = [place, str(each.default)]
    functions = {name: getattr(bci_online, name) for name in getattr(bci_online, "__all__", ())}
    for kind in filter(inspect.isclass, functions.copy().values()):
        del functions[kind.__name__]
        functions |= {f"{kind.__name__}.{n}": f for n, f in vars(kind).items() if n[0] != "_"}
    for name, function in functions.items():
        function = getattr(function, "fget", getattr(function, "func", function))  # a property's
        for each in inspect.signature(function).parameters.values():
            if each.kind != each.VAR_KEYWORD:  # what 1.1 took that way has names by now
                found[f"{name}() {each.name}"] = [str(each.kind), str(each.default)]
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
        recording = Simulator(("C3", "Cz", "C4"), 125, ("left", "right"), seed).record(10)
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


@pytest.fixture(scope="module")
def now():
    with redirect_stdout(io.StringIO()) as printed:
        exec(SURFACE, {})
    return json.loads(printed.getvalue())


@pytest.mark.parametrize("name", COMMITS)
def test_every_name_option_and_default_is_still_there(release, name, now):
    then = json.loads(release("-c", SURFACE, release=name, check=True).stdout)
    assert len(then) > 200
    changed = {key for key in then if now.get(key) != then[key]}
    # The first is no longer required. The second still means `hold`, unless a machine is driven.
    allowed = {"run --source", "serve() scheme"}
    if name == "1.1":  # None has replaced a function that did nothing
        allowed |= {"train() progress", "evaluate() progress"}
    allowed |= {f"{name} --dwell" for name in ("run", "demo", "evaluate")}  # see the changelog
    allowed |= {"serve() dwell", "evaluate() dwell"}
    assert changed <= allowed and now["run --source"][0] is False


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
    # Since then, the levels leave out the filter's ringing.
    assert now[0]["rms_uv"] == pytest.approx(inspected.pop("rms_uv"), rel=0.03)
    assert inspected.items() <= now[0].items()
    assert evaluated | {"verdict": ""} | {"seen_in_training": None} == now[1] | {"verdict": ""}
    assert trained.keys() <= now[2].keys()

    save_model(load_model(tmp_path / "old.bci"), tmp_path / "old.bci")  # this loses nothing
    cli(*(REPLAY + "new.jsonl").split())
    old, new = decisions(tmp_path / "old.jsonl"), decisions(tmp_path / "new.jsonl")
    assert old.keys() == new.keys() and {m["command"] for m in old.values()} > {"left", "right"}
    for sample, message in old.items():
        message["cautions"].append("false_commands")  # later releases may add cautions
        for field in message.keys() - {"run", "seq", "time", "sample_time", "orders_port"}:
            assert new[sample][field] == pytest.approx(message[field], abs=1e-9), (sample, field)


@pytest.mark.parametrize("name", COMMITS)
def test_its_recording_of_a_run_opens_as_it_did(release, name, cli, tmp_path):
    shutil.copy(FIXTURES / "model-v1.bci", tmp_path / "old.bci")
    commands = [f"{REPLAY}log.jsonl --record use.xdf", "inspect use.xdf --json"]
    done = release("-c", STORE.replace("COMMANDS", repr(commands)), release=name, cwd=tmp_path)
    then = json.loads(done.stdout.splitlines()[-1])
    now = json.loads(cli(*commands[1].split()).stdout)
    assert now["rms_uv"] == pytest.approx(then.pop("rms_uv"), rel=0.03)
    assert then.items() <= now.items() and now["made_with"] is None
    recording = bci.read(tmp_path / "use.xdf")
    assert "pick/left" in recording.to_mne().annotations.description
    assert "left" in recording.decisions["command"]


@pytest.mark.parametrize(
    ("name", "protocols", "version"), [("1.0", 4, 1), ("1.1", 6, 2), ("1.2", 7, 3)]
)
def test_its_recipes_protocols_and_model_open(release, name, protocols, version):
    folder = FOLDERS[name]
    assert len([load_recipe(path) for path in folder.glob("models/*.toml")]) == 13
    assert len([load_protocol(path) for path in folder.glob("calibration/*.toml")]) == protocols
    assert load_model(Path(folder, "models", "simulator.bci")).version == version


PRACTISE = """if True:
    import numpy as np
    from pathlib import Path
    from bci_online.acquisition.simulator import Simulator
    from bci_online.acquisition.source import Chunk, Connected
    from bci_online.cli.app import app
    from bci_online.coaching.history import new_round, rounds_folder
    from bci_online.coaching.pupil import Pupil
    from bci_online.service.files import Recorder

    def record(path, seed, trials):
        recording = Simulator(("C3", "Cz", "C4"), 125, ("left", "right"), seed).record(trials)
        recorder = Recorder(path, replayed=recording)
        recorder.connect(Connected("lsl:amplifier", recording.rate, recording.channels))
        recorder.samples(Chunk(recording.signal, np.zeros(recording.signal.shape[1])))
        recorder.close()

    def run(command):
        app(command.split(), standalone_mode=False)

    record(Path("me.xdf"), 1, 12)
    run("train me.xdf --out me.bci --false-per-minute 2 --json")
    record(new_round(rounds_folder(model := Path("me.bci")), "practice"), 2, 4)
    (pupil := Pupil(model)).gather()
    pupil.learn()
    record(new_round(rounds_folder(model), "cursor"), 3, 6)
    run("run me.bci --source me.xdf --speed max --zmq tcp://127.0.0.1:* --scheme scan "
        "--offer yes,no --map left=forward --sensitivity 0.5 --latch --channels C3,Cz,C4")
    run("history me.bci --json")
"""


def test_the_rounds_and_the_set_up_of_release_1_1_open_whole(release, cli, tmp_path):
    done = release("-c", PRACTISE, release="1.1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    trained, then = map(json.loads, done.stdout.splitlines())
    now = json.loads(cli("history", "me.bci", "--json").stdout)
    assert now.keys() >= then.keys() and now["rounds"][:2] == then["rounds"][:2]
    for key in ("kind", "date", "trials", "recordings", "learned"):  # the one that waits
        assert [each[key] for each in now["rounds"]] == [each[key] for each in then["rounds"]]
    assert (
        trained.keys() <= json.loads(cli("train", "me.xdf", "--out", "n", "--json").stdout).keys()
    )

    said = cli("run", "me.bci", "--zmq", "tcp://127.0.0.1:*").stderr
    for words in ["me.xdf", "--speed max", "--channels C3,Cz,C4", "--map left=forward", "--latch"]:
        assert words in said
    assert "--scheme scan --offer yes,no" in said and "--sensitivity 0.5" in said
    lesson = Rounds(tmp_path / "me.bci").learn()
    assert lesson.trained.scores.trials == 22 and lesson.history.false_per_minute == 2


@pytest.mark.parametrize("name", COMMITS)
def test_its_client_follows_and_orders_this_service(release, name):
    program = """if True:
        import sys
        from bci_online.client import Client

        with Client(sys.argv[1]) as client:
            print(next(c.command for c in client if c.command != "stop"))
            client.pause()
            print(next(c.state for c in client if c.state == "paused"))
    """
    assert COMMITS[name] in environment(name)["PYTHONPATH"]
    with Running("run", "simulator", "--source", "simulator") as service:
        done = release("-c", program, service.address, release=name, timeout=120)
    command, state = done.stdout.split()
    assert command in ("left", "right", "forward", "backward") and state == "paused"


PERSON = """if True:
    import shutil, sys
    from pathlib import Path
    from bci_online.client import Order
    from bci_online.coaching.people import add_person
    from bci_online.coaching.uses import USES, choose_use
    from bci_online.control.stopping import Stops
    from bci_online.service.standing import StandingStop
    from bci_online.storage import bundled

    person = add_person(Path.cwd(), "Zoë")
    shutil.copy(bundled("models") / "simulator.bci", person.model)
    person.change({"source": "brainflow:unicorn", "serial_number": "UN-1", "sensitivity": 0.5})
    choose_use(person, USES["wheelchair"], "/dev/ttyACM7")
    kept = StandingStop("tcp://127.0.0.1:5555", stops := Stops(latch=False))
    stops.obey(Order.EMERGENCY_STOP)
    kept.publish(None)
    kept.close()
"""


def test_a_person_with_their_ports_menu_and_stop_of_release_1_2(release, tmp_path, monkeypatch):
    monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / "home"))
    done = release("-c", PERSON, release="1.2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    [person] = people_in(tmp_path)
    assert (name_of(person), state(person)) == ("Zoë", "Ready: A wheelchair.")
    expected = {"source": "brainflow:unicorn", "serial_number": "UN-1", "sensitivity": 0.5}
    expected |= {"latch": True, "console": True, "drive": "serial /dev/ttyACM7"}
    expected["menu"] = str(person.folder / "wheelchair.toml")
    assert recall(person, {}, RunOptions) == expected and load_menu(expected["menu"]).options

    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("BCI_ONLINE_HOME", str(tmp_path / "another computer"))
        assert state(person) == "Needs a headset on this computer."
        person.change({"sensitivity": 1.0})
    assert recall(person, {}, RunOptions) == expected | {"sensitivity": 1.0}

    address = "tcp://127.0.0.1:5555"
    _migrate_stop(tmp_path, address)
    for file in (stop_file(address), person.folder / "stop.txt"):  # of `run`, and of `start`
        KeptStop(file, stops := Stops(latch=False)).close()
        assert stops.hardest == "emergency"
