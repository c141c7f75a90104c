import json
import re
import shlex
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bci_online as bci
from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import Simulator
from bci_online.cli import prompter, sessions
from bci_online.cli.app import app
from bci_online.cli.terminal import logging_to_terminal
from bci_online.coaching.rounds import Rounds
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from bci_online.session.session import Session
from tests.support.harness import end, streams, write_protocol
from tests.support.recorded import write_simulated
from tests.support.running import Running, wait_for
from tests.support.senders import Amplifier
from tests.support.virtual import World

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
ONE_OF_EACH = """version = 1
runs = 1
trials_per_task = 1
rest_seconds = 0
task_seconds = 2
pause_seconds = [0.5, 0.5]
ready_seconds = 0"""


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """Another day's recording, with six trials each of left and feet."""
    path = tmp_path_factory.mktemp("earlier") / "earlier.xdf"
    return write_simulated(path, Simulator(tasks=("left", "feet"), seed=7), 12)


def calibrate(source, out, *options):
    return Running("calibrate", "--no-browser", "--source", source, "--out", out, *options)


@pytest.fixture
def play(monkeypatch, capsys, caplog):
    """Runs a command that gives cues, on a virtual clock, and gives what it has printed.

    Ctrl-C is pressed as soon as the terminal shows `interrupt_at`.
    """
    caplog.set_level("INFO", "bci_online")  # as the terminal does, but undone afterwards

    def play(*arguments, interrupt_at=None):
        world, handlers, printed = World(), [], ["", ""]
        begin, environment = Session.__init__, world.environment()

        def has_shown(text):
            printed[:] = map(str.__add__, printed, capsys.readouterr())
            return text and text in printed[1]

        def run(running):
            world.play(running).until(lambda: world.service, cues=False)
            coach = world.events[0].coach
            terminal = prompter._Prompter(coach, shows_cues=True)

            def tick():
                terminal.tick(coach.frame())
                return world.is_over or has_shown(interrupt_at)

            world.until(tick, cues=False)
            if interrupt_at:
                handlers[-1](signal.SIGINT, None)
                world.finish()

        monkeypatch.setattr(Session, "__init__", lambda *given: begin(*given[:3], environment))
        monkeypatch.setattr(Session, "run", run)
        monkeypatch.setattr(sessions, "on_ending", handlers.append)
        monkeypatch.setattr(prompter, "TICK_SECONDS", 3600)  # `run` ticks, in place of its thread
        with logging_to_terminal():
            app([*map(str, arguments), "--no-browser"], standalone_mode=False)
        has_shown(None)
        return printed

    return play


def test_a_top_up_takes_the_earlier_tasks_and_trains_on_both_days(tmp_path, earlier, play):
    (protocol := tmp_path / "short.toml").write_text(ONE_OF_EACH)
    options = ("--protocol", protocol, "--earlier", earlier, "--out", tmp_path / "today.xdf")
    output, errors = play("calibrate", "--source", "simulator", *options)
    assert "of 14 trials right" in output
    shown = re.findall(r"\d/2 +\S+ +(\w+)", errors.lower())
    recorded = streams(tmp_path / "today.xdf")
    assert [cue for (cue,) in recorded["Markers"]["time_series"] if cue != "rest"] == shown
    assert set(shown) == {"feet", "left"}
    channel = recorded["EEG"]["info"]["desc"][0]["channels"][0]["channel"][1]
    assert (channel["label"], channel["unit"]) == (["C3"], ["microvolts"])
    model = load_model(tmp_path / "today.bci")
    assert model.usable and model.classes == ("left", "feet", "rest")


@pytest.mark.slow
@posix
def test_a_killed_practice_loses_nothing_and_the_next_learns_from_its_round(tmp_path, earlier, cli):
    model, protocol = tmp_path / "me.bci", tmp_path / "short.toml"
    cli("train", earlier, "--out", model)
    before = model.read_bytes()
    protocol.write_text(ONE_OF_EACH)
    options = ("--no-browser", "--protocol", protocol, "--source", "simulator", "--max-gap", 2)
    with Running("practice", model, *options) as command:
        command.said("The cues begin in 10 s")
        assert end(command, signal.SIGINT) == 0
    assert "Recorded 0 trials" in command.errors and "learns from it" not in command.errors
    with Running("practice", model, *options) as command:
        command.said("The cues begin in 10 s")
        command.said("2/2")
        end(command, signal.SIGKILL)
    assert model.read_bytes() == before
    assert Rounds(model).learn().trained.scores.trials > 12

    wrong = write_protocol(tmp_path)
    for arguments, words in [
        ((model, "--protocol", wrong), "cues left, right, but the model's tasks are left, feet"),
        (("simulator",), "bundled model cannot change"),
        ((model, "--speed", 2), "real time"),
    ]:
        with pytest.raises(InputError, match=words):
            arguments = ["practice", *map(str, arguments), "--source", "simulator"]
            CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.slow
@posix
def test_faults_hold_the_cues_and_spoil_their_trials_and_ctrl_c_keeps_the_rest(own, tmp_path, cli):
    import pylsl

    out, protocol = tmp_path / "me.xdf", write_protocol(tmp_path, task_seconds=3)
    options = ("--protocol", protocol, "--lsl", "--max-gap", 1)
    amplifier = own(Amplifier())
    with calibrate(f"lsl:{amplifier.stream.name}", out, *options) as command:
        (found,) = pylsl.resolve_byprop("name", "bci-online-cues", timeout=60)
        inlet = pylsl.StreamInlet(found)
        inlet.open_stream(60)
        sent = []
        for fault, words in [("railed", "C3 is railed"), ("silence", "No samples are")]:
            sent.append(inlet.pull_sample(60))
            amplifier.set(fault=fault)
            command.said(rf"(?s)1/10.*{words}")
            amplifier.set(fault=None)
        command.said("2/10")
        assert end(command, signal.SIGINT) == 0
    assert "Recorded 1 trials" in command.errors and not out.with_suffix(".bci").exists()

    cues = streams(out)["Markers"]
    stamped = list(zip(cues["time_series"], cues["time_stamps"], strict=True))
    tasks = [cue for cue in stamped if cue[0] != ["rest"]]
    assert [(label, pytest.approx(time, abs=1e-6)) for label, time in sent] == tasks[:2]
    assert json.loads(cli("inspect", out, "--json").stdout)["unlabelled"] == 3  # and no break
    trials = read_recording(out).trials
    # Two spoilt trials, then the sound one, then the one cut short. A silence holds no samples.
    assert [bool(trial.label) for trial in trials if not trial.is_break] == [False] * 2 + [
        True,
        False,
    ]
    assert trials[1].is_break and not trials[1].label


@pytest.mark.slow
@posix
def test_another_programs_cues_are_recorded_until_ctrl_c_and_then_trained_on(tmp_path, earlier):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("theirs", "Markers", 1, 0, "string", "theirs"))
    out = tmp_path / "me.xdf"
    options = ("--markers", "theirs", "--events", "1=left,2=feet", "--earlier", earlier)

    def holds_the_whole_trial():
        with suppress(InputError):  # no sample has been written yet
            recording = read_recording(out)
            return any(recording.signal.shape[1] > each.cue + 3 * 250 for each in recording.trials)

    with calibrate("simulator", out, *options, "--task", 2) as command:
        wait_for(lambda: outlet.have_consumers() and out.exists())
        outlet.push_sample(["begin"])
        command.said("'begin' is no cue.*--events begin=CLASS")
        outlet.push_sample(["2"], stamp := now())
        command.said("Cue 1: feet, from the marker 2")
        wait_for(holds_the_whole_trial)
        assert end(command, signal.SIGINT) == 0
    assert "of 13 trials right" in command.output
    assert [(trial.label, trial.seconds) for trial in read_recording(out).trials] == [("feet", 2)]
    assert streams(out)["Markers"]["time_stamps"] == pytest.approx([stamp], abs=0.05)


@posix
def test_a_broken_off_overwrite_keeps_what_the_model_needs_and_prints_what_runs(
    tmp_path, earlier, play
):
    out = Path(shutil.copy(earlier, tmp_path / "my day.xdf"))
    bci.train(out).save(model := out.with_suffix(".bci"))
    options = ("--source", "simulator", "--out", out, "--overwrite")
    _, errors = play("calibrate", *options, interrupt_at="2/60")
    printed = re.search("`bci-online (train .*)`", errors)[1]
    assert shlex.split(printed) == ["train", str(out), "--out", str(model)]
    assert out.read_bytes() != earlier.read_bytes()
    assert [len(each.trials) for each in Rounds(model).gather()] == [12]


@pytest.mark.slow
def test_a_source_that_is_absent_leaves_the_old_recording_alone(tmp_path):
    (out := tmp_path / "me.xdf").write_text("precious")
    with calibrate("lsl:absent", out, "--wait", 0, "--overwrite") as command:
        assert end(command) == 2
    assert "no LSL stream named absent" in command.errors and out.read_text() == "precious"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out old.xdf", "old.xdf exists.*--overwrite"),
        ("--out kept.xdf", "kept.bci exists.*--overwrite"),
        ("--out new.bci", "given twice"),
        ("--out old.xdf --earlier old.xdf --overwrite", "given twice"),
        ("--out nowhere/new.xdf", "Cannot write"),
        ("--out .", "Cannot write"),
        (
            "--out new.xdf --protocol graz",
            "default, driving, four-tasks, practice, screening, switch, top-up",
        ),
        ("--out new.xdf --protocol top-up", "--earlier"),
        ("--out new.xdf --protocol default --markers theirs", "Leave out --protocol"),
        ("--out new.xdf --recipe none", "no recipe"),
        ("--out new.xdf --speed 2", "real time"),
        ("--out new.xdf --console-port 70000", "--console-port"),
    ],
)
def test_bad_input_is_refused_before_anything_is_recorded(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    files = {tmp_path / name: "precious" for name in ("old.xdf", "kept.bci")}
    for path, text in files.items():
        path.write_text(text)
    arguments = ["calibrate", "--source", "simulator", *options.split()]
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == files
