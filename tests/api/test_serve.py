import json
import signal
import socket
import sys
import threading
import warnings
from pathlib import Path

import pytest

import bci_online as bci
from bci_online.client import Client
from tests.session.test_replay import decided
from tests.support.harness import end, posix
from tests.support.pipelines import BandPower
from tests.support.running import Running, wait_for

pytestmark = pytest.mark.slow
ANYWHERE = "tcp://127.0.0.1:*"


def logged(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


class Program(Running):
    program = (sys.executable,)


@pytest.fixture(scope="module")
def own_model(days):
    return bci.train(days[0], estimator=BandPower())


@posix
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_script_with_no_guard_runs_once_prints_nothing_and_closes(ending, tmp_path):
    (tmp_path / "script.py").write_text(
        "import signal, bci_online as bci\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('begun')\n"
        "try:\n"
        f"    bci.serve(bci.load('simulator'), 'simulator', zmq='{ANYWHERE}', log='log.jsonl')\n"
        "except KeyboardInterrupt:\n"
        "    pass\n"
    )
    with Program("script.py", cwd=tmp_path) as script:
        wait_for(lambda: any(m["state"] == "ok" for m in logged(tmp_path / "log.jsonl")))
        assert end(script, ending) == (0 if ending == signal.SIGINT else -ending)
    assert (script.output, script.errors) == ("begun\n", "")
    assert logged(tmp_path / "log.jsonl")[-1]["reason"] == "The service was told to end."


@posix
def test_a_stop_that_was_answered_outlasts_a_sigterm_that_follows_at_once(own):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    code = f"import bci_online as bci; bci.serve('simulator', 'simulator', zmq='{address}')"
    program, client = own(Program("-c", code)), own(Client(address))
    wait_for(lambda: client.current().state == "ok", explain=lambda: program.errors)
    client.emergency_stop()
    program.process.terminate()
    assert end(program) == -signal.SIGTERM
    successor = own(Running("run", "simulator", "--source", "simulator", address=address))
    successor.next(lambda message: message["probabilities"])
    assert {message["paused_by"] for message in successor.messages} == {"emergency"}
    client.resume()  # or the stop would hold the next test that gets this port
    successor.next(state="ok")


def test_a_notebook_serves_twice_and_from_a_thread(tmp_path):
    from jupyter_client.manager import run_kernel

    cell = f"""
import threading, bci_online as bci
options = dict(zmq="{ANYWHERE}", duration=1.5, map={{"left": "forward"}}, log="log.jsonl")
bci.serve(bci.load("simulator"), "simulator", **options)
thread = threading.Thread(target=bci.serve, args=["simulator", "simulator"], kwargs=options)
thread.start(); thread.join()
"""
    with run_kernel(kernel_name="python3", cwd=str(tmp_path)) as kernel:
        reply = kernel.execute_interactive(cell, timeout=120)
    assert reply["content"]["status"] == "ok"
    assert len({m["run"] for m in logged(tmp_path / "log.jsonl") if m["state"] == "ok"}) == 2


def test_an_estimator_served_at_full_speed_decides_as_offline(own_model, days, tmp_path):
    log = tmp_path / "log.jsonl"
    bci.serve(own_model, Path(days[1]), speed="max", scheme="step", zmq=ANYWHERE, log=log)
    served = {m["sample"]: m for m in logged(log) if m["state"] == "ok"}
    offline = own_model.decoder().feed(bci.read(days[1]).signal)
    assert [served[d.sample]["intent"] for d in offline] == [d.intent for d in offline]
    assert {m["command"] for m in served.values()} == {"left", "right", "stop"}


def test_a_slow_estimator_decides_less_often_and_one_that_hangs_stops(
    own_model, tmp_path, monkeypatch
):
    log, warned = tmp_path / "log.jsonl", []
    options = {"zmq": ANYWHERE, "log": log, "duration": 9, "max_gap": 2}
    options["record"] = tmp_path / "slow.xdf"
    monkeypatch.setattr(BandPower, "seconds", 0.2)
    monkeypatch.setattr(warnings, "warn", lambda text, *_, **__: warned.append(str(text)))
    thread = threading.Thread(target=bci.serve, args=[own_model, "simulator"], kwargs=options)
    thread.start()
    try:
        wait_for(lambda: any("The estimator is slow" in text for text in warned))
        BandPower.seconds = 60
    finally:
        thread.join()
    messages = [m for m in logged(log) if m["state"] == "ok"]
    answers = {str(m["probabilities"]) for m in messages}
    assert 3 < len(answers) < len(messages) / 5
    assert messages[-1]["sample"] > 8 * 125  # it kept up with the source
    assert (messages[-1]["probabilities"], messages[-1]["command"]) == (None, "stop")
    last = [m["probabilities"] for m in messages if m["probabilities"]][-1]
    assert sum(m["probabilities"] == last for m in messages) <= 0.4 * 32  # one window's worth

    BandPower.seconds = 0.0  # a replay gives what was ready then, however quick it is now
    bci.serve(own_model, options["record"], zmq=ANYWHERE, log=tmp_path / "again.jsonl", speed="max")
    live, again = (decided(logged(path), 4) for path in (log, tmp_path / "again.jsonl"))
    assert live == again and len(live) > 9
