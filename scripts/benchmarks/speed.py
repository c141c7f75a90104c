"""Every speed figure of docs/results.md, each peer interleaved with us in this one run.

python scripts/benchmarks/speed.py [latency] [estimators] [offline] [release] [start-up]
"""

import os
import subprocess
import sys
import time

import numpy as np

from bci_online.acquisition.simulator import REST_SECONDS, TASK_SECONDS, TASKS, Simulator
from bci_online.eeg.electrodes import GRAZ_2A
from scripts.benchmarks import latency
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.tables import print_table, spread
from tests.support.loopback import confine_lsl
from tests.support.release import environment
from tests.support.running import COMMAND

SHORT, LONG = 66, 666  # trials: 10 minutes, and 100
HOUR = 400  # trials
STARTS = 3

# For release 1.0 and for the present code alike: the seconds that `evaluate` takes, each time.
EVALUATING = """
import sys, time
from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.recipe import load_recipe
from bci_online.training.evaluate import evaluate
from bci_online.training.train import train

short, hour, *channels = sys.argv[1:]
simulator = Simulator(tuple(channels), 250, ("left", "right"))
model = train([simulator.record(int(short))], load_recipe()).model
recording = simulator.record(int(hour))
evaluate(model, [simulator.record(2)])
print(flush=True)
while sys.stdin.readline():
    start = time.perf_counter()
    evaluate(model, [recording])
    print(time.perf_counter() - start, flush=True)
"""


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def minutes(trials):
    return f"{trials * (TASK_SECONDS + REST_SECONDS) / 60:.0f} minutes"


def estimators():
    from scripts.benchmarks import kernels

    kernels.main()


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


def beside_release():
    command = [sys.executable, "-c", EVALUATING, str(SHORT), str(HOUR), *GRAZ_2A]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def timed(process):
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    with (
        subprocess.Popen(command, **pipes) as now,
        subprocess.Popen(command, env=environment(), **pipes) as then,
    ):
        now.stdout.readline(), then.stdout.readline()  # both are ready
        times = np.array([(timed(now), timed(then)) for _ in range(STARTS)])
    row = [minutes(HOUR), *map(spread, times.T), spread(times[:, 1] / times[:, 0])]
    print_table(["`evaluate`", "Seconds", "Release 1.0's", "Times as fast"], [row])


def start_up():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    latency.start_up()  # fills the caches
    helps = [seconds(subprocess.run, [*COMMAND, "--help"], capture_output=True) for _ in range(9)]
    decisions = [latency.start_up() for _ in range(STARTS)]
    rows = [["`--help`", spread(helps)], ["`run`, to the first decision", spread(decisions)]]
    print_table(["Start-up", "Seconds"], rows)


PARTS = {
    "latency": latency.main,
    "estimators": estimators,
    "offline": offline,
    "release": beside_release,
    "start-up": start_up,
}


def main():
    confine_lsl()
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
