"""Every speed figure of docs/results.md, each peer interleaved with us in this one run.

python scripts/benchmarks/speed.py [latency] [estimators] [offline] [release]
"""

import os
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from urllib.request import urlopen

import numpy as np

from bci_online.acquisition.simulator import REST_SECONDS, TASK_SECONDS, TASKS, Simulator
from bci_online.eeg.electrodes import GRAZ_2A
from scripts.benchmarks import latency, latency_peers
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.tables import print_table, spread
from tests.support.files import write_edf
from tests.support.loopback import confine_lsl
from tests.support.release import environment
from tests.support.running import Running, run_command, wait_for
from tests.support.senders import Amplifier, Stream

SHORT, LONG = 66, 666  # trials: 10 minutes, and 100
HOUR = 400  # trials
RATE = 160  # beside the release
ROUNDS = 5
WARMING = 1  # rounds before those, which fill the caches


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def minutes(trials):
    return f"{trials * (TASK_SECONDS + REST_SECONDS) / 60:.0f} minutes"


def estimators():
    from scripts.benchmarks import fractals

    fractals.main()


def offline():
    """Training and evaluation on 22 channels at 250 Hz, with the kernels loaded."""
    from bci_online.decoding.recipe import load_recipe
    from bci_online.training.evaluate import evaluate
    from bci_online.training.train import train

    recipe, rows = load_recipe(), []
    for tasks in (4, 2):
        simulator = Simulator(GRAZ_2A, 250, TASKS[:tasks])
        short = simulator.record(SHORT)
        model, length = train([simulator.record(20)], recipe).model, short.signal.shape[1] / 250
        evaluate(model, [short])
        speeds = [length / seconds(evaluate, model, [short]) for _ in range(3)]
        training = seconds(train, [short], recipe)
        rows.append([f"`evaluate`, {tasks} tasks, times real time", spread(speeds, ".0f")])
        rows.append([f"`train`, {tasks} tasks, {minutes(SHORT)}, s", f"{training:.1f}"])
    longer = seconds(train, [simulator.record(LONG)], recipe)
    growth = f"`train`, 2 tasks, {minutes(LONG)} ÷ {minutes(SHORT)}"
    rows.append([growth, f"{longer / training:.1f}"])
    print_table(["Offline", "Measured"], rows)


def edf(trials, folder):
    recording = Simulator(GRAZ_2A, RATE, TASKS[:2], seed=trials).record(trials)
    notes = [(trial.cue / RATE, trial.seconds, trial.label) for trial in recording.trials]
    signal = recording.signal[:, : recording.signal.shape[1] // RATE * RATE]
    return write_edf(folder / f"{trials}.edf", signal, GRAZ_2A, notes, RATE)


def first_decision(model, env):
    """Seconds from the command, on a stream that is already running."""
    with closing(Amplifier(Stream(channels=GRAZ_2A, rate=RATE))) as amplifier:
        began = time.perf_counter()
        with Running("run", model, "--source", f"lsl:{amplifier.stream.name}", env=env) as service:
            wait_for(lambda: service.messages and service.messages[-1]["probabilities"])
            return time.perf_counter() - began


def home_page(model, env):
    """Seconds until `start` serves its page."""
    began = time.perf_counter()
    with Running("start", model.with_suffix(""), "--no-browser", env=env) as command:
        urlopen(command.url).read()
        return time.perf_counter() - began


def beside_release():
    """Whole commands, as a user waits for them. Each version has a model of its own making."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    folder = Path(latency.scratch().name)
    short, hour = edf(SHORT, folder), edf(HOUR, folder)
    versions = [(folder / "now.bci", dict(os.environ)), (folder / "then.bci", environment("1.2"))]

    def command(env, *words):
        return seconds(lambda: run_command(*words, env=env).check_returncode())

    def train(model, env):
        model.unlink(missing_ok=True)
        return command(env, "train", short, "--out", model)

    works = {
        "`--help`": lambda model, env: command(env, "--help"),
        f"`train`, {minutes(SHORT)}": train,
        f"`evaluate`, {minutes(HOUR)}": lambda model, env: command(env, "evaluate", model, hour),
        "`run`, to the first decision": first_decision,
        "`start`, to the home page": home_page,
    }
    rows = []
    for name, work in works.items():
        times = [[work(*version) for version in versions] for _ in range(WARMING + ROUNDS)]
        now, then = np.array(times[WARMING:]).T
        rows.append([name, spread(now), spread(then), spread(then / now)])
    print_table(["Command", "Seconds", "Release 1.2's", "Times as fast"], rows)
    with ExitStack() as stack:
        enter = partial(latency.Contestant, stack, GRAZ_2A, RATE)
        contestants = {"Relay": enter().peer(latency_peers.relay)}
        for name, (model, env) in zip(["Now", "Release 1.2"], versions, strict=True):
            contestants[name] = enter().serving(model, env=env)
        bases = {"relay": contestants["Relay"]}
        latency.contest("Latency", contestants, bases, *latency.TURNS["peers"])


PARTS = {
    "latency": latency.main,
    "estimators": estimators,
    "offline": offline,
    "release": beside_release,
}


def main():
    confine_lsl()
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
