"""Time from the LSL push of a decision's newest sample to a ZeroMQ subscriber's receipt of it.

Every service runs in its own processes, and they take turns on the same machine.
"""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import zmq
from msgspec.structs import replace

import latency_peers
from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import TASKS, Simulator
from bci_online.recordings.electrodes import GRAZ_2A
from loopback import confine_lsl
from rig import Amplifier, Running, Stream, wait_for
from tables import print_table, spread

ROUNDS = 4
SECONDS = 6.0


scratch = cache(tempfile.TemporaryDirectory)


@cache
def model_file(channels=GRAZ_2A, rate=250, window=1.0, tasks=2, recipe="default"):
    """A recipe fitted to the simulator's tasks and rest."""
    from bci_online.decoding.model_file import save_model
    from bci_online.decoding.recipe import load_recipe
    from bci_online.training.calibration import prepare
    from bci_online.training.fitting import fit

    path = Path(scratch().name, f"{len(channels)}-{rate}-{window}-{tasks}-{recipe}.bci")
    recipe = replace(load_recipe(recipe), window=window)
    save_model(
        fit(prepare([Simulator(channels, rate, TASKS[:tasks]).record(20)], recipe), recipe), path
    )
    return path


class Contestant:
    """A service on an amplifier of its own, which is silent between its turns."""

    def __init__(self, stack, channels=GRAZ_2A, rate=250, per_second=32):
        self.stack = stack
        self.stream = Stream(
            channels=channels, rate=rate, chunk=round(rate / per_second), clock="push"
        )
        self.amplifier = stack.enter_context(closing(Amplifier(self.stream, fault="silence")))
        self.turns, self.usage, self.subscribers, self.settling = [], [], 1, 2.0

    def ours(self, *options, window=1.0, **decoder):
        model = model_file(self.stream.channels, self.stream.rate, window, **decoder)
        service = Running(
            "run", model, "--source", f"lsl:{self.stream.name}", *options, listen=False
        )
        self.service = self.stack.enter_context(closing(service))
        service.said("Reading lsl", timeout=120)
        self.address, self.sleeps, self.settling = service.address, False, window + 1
        self.processes = [psutil.Process(service.process.pid), service.acquisition()]
        return self

    def peer(self, serve):
        pipe, far_end = multiprocessing.Pipe()
        process = multiprocessing.get_context("spawn").Process(
            target=serve, args=(self.stream, far_end), daemon=True
        )
        process.start()
        far_end.close()
        self.stack.callback(process.kill)
        self.address, self.sleeps = pipe.recv(), True  # its polling would disturb the others
        self.processes = [psutil.Process(process.pid)]
        self.processes[0].suspend()
        return self

    def with_tab(self, frozen):
        """Attach a process that asks for frames as a browser's tab does."""
        url = self.service.said(r"http://\S+")[0]
        tab = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("console_tab.py"), url],
            stdout=subprocess.PIPE,
        )
        self.stack.callback(tab.kill)
        assert tab.stdout.readline(), "the console sent nothing"
        if frozen:
            psutil.Process(tab.pid).suspend()
        return self

    def take_turn(self, seconds=SECONDS):
        self.processes[0].resume()
        self.amplifier.set(fault=None)
        with ExitStack() as stack:
            sockets = [
                stack.enter_context(zmq.Context.instance().socket(zmq.SUB))
                for _ in range(self.subscribers)
            ]
            for socket in sockets:
                socket.connect(self.address)
                socket.subscribe(b"")
            self._receive(sockets, self.settling)
            busy = self._busy()
            self.turns.append(self._receive(sockets, seconds))
            self.usage.append(100 * (self._busy() - busy) / seconds)
        self.amplifier.set(fault="silence")
        if self.sleeps:
            self.processes[0].suspend()

    def _receive(self, sockets, seconds):
        """Each decision's latency in ms, to the last subscriber."""
        latencies, end, last = [], now() + seconds, None
        for socket in sockets:
            socket.rcvtimeo = 10_000
        while now() < end:
            frames = [socket.recv() for socket in sockets]
            received, message = now(), json.loads(frames[0])
            if len(set(frames)) > 1:  # some joined later than others: let the others catch up
                numbers = [json.loads(frame)["seq"] for frame in frames]
                for socket, number in zip(sockets, numbers, strict=True):
                    for _ in range(max(numbers) - number):
                        socket.recv()
                continue
            if message["state"] == "ok" and last != (last := message["sample_time"]):
                latencies.append(1000 * (received - last))
        return np.array(latencies)

    def _busy(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.processes)

    def row(self, base, seconds=SECONDS):
        everything = np.concatenate(self.turns)
        ratios = [
            np.median(mine) / np.median(its)
            for mine, its in zip(self.turns, base.turns, strict=True)
        ]
        return [
            *(f"{value:.2f}" for value in np.percentile(everything, [50, 99])),
            spread(ratios),
            f"{len(everything) / len(self.turns) / seconds:.0f}",
            f"{np.mean(self.usage):.1f}",
            f"{sum(process.memory_info().rss for process in self.processes) / 1e6:.0f}",
        ]


def contest(title, contestants, rounds=ROUNDS, seconds=SECONDS):
    """Print how each compares with the first."""
    for _ in range(rounds):
        for contestant in contestants.values():
            contestant.take_turn(seconds)
    first, base = next(iter(contestants.items()))
    header = [
        title,
        "Median, ms",
        "p99, ms",
        f"Median ÷ {first.lower()}'s",
        "A second",
        "% of a core",
        "MB",
    ]
    print_table(header, [[name, *each.row(base, seconds)] for name, each in contestants.items()])


def beside_peers(title, rate=250, busy=False):
    with ExitStack() as stack:
        contestants = {
            "Relay": Contestant(stack, rate=rate).peer(latency_peers.relay),
            "bci-online": Contestant(stack, rate=rate).ours(),
            "MNE-LSL + pyRiemann": Contestant(stack, rate=rate).peer(
                latency_peers.mne_lsl_and_pyriemann
            ),
        }
        for _ in range(psutil.cpu_count() * busy):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        contest(title, contestants)


def with_console():
    with ExitStack() as stack:

        def watched(name):
            return Contestant(stack).ours("--console", "--record", Path(scratch().name, name))

        contestants = {
            "Plain run": Contestant(stack).ours(),
            "Open console, recording": watched("open.xdf").with_tab(frozen=False),
            "Frozen tab, recording": watched("frozen.xdf").with_tab(frozen=True),
        }
        contest("Console", contestants)


def growth():
    with ExitStack() as stack:
        contestants = {
            "Base": Contestant(stack).ours(),
            "3 channels": Contestant(stack, ("C3", "Cz", "C4")).ours(),
            "8 channels": Contestant(stack, GRAZ_2A[5:13]).ours(),
            "125 Hz": Contestant(stack, rate=125).ours(),
            "1,000 Hz": Contestant(stack, rate=1000).ours(),
            "Four tasks": Contestant(stack).ours(tasks=4),
            "3 s window": Contestant(stack).ours(window=3.0),
        }
        for count in (10, 100):
            contestants[f"{count} subscribers"] = contestant = Contestant(stack).ours()
            contestant.subscribers = count
        contest("Growth", contestants, rounds=2, seconds=4.0)


def heaviest_recipe():
    with ExitStack() as stack:
        heavy = Contestant(stack, per_second=10).ours(
            window=2.0, tasks=4, recipe="mohamed-2025-mfdfa"
        )
        contest("Four tasks", {"`mohamed-2025-mfdfa`": heavy}, rounds=1, seconds=60.0)


def start_up():
    """Seconds from the command to its first decision, on a stream that is already running."""
    with closing(Amplifier(Stream(channels=GRAZ_2A))) as amplifier:
        model, start = model_file(), time.monotonic()
        with closing(Running("run", model, "--source", f"lsl:{amplifier.stream.name}")) as service:
            wait_for(lambda: service.messages and service.messages[-1]["probabilities"])
            return time.monotonic() - start


def main():
    beside_peers("22 channels at 250 Hz")
    beside_peers("Every core busy", busy=True)
    beside_peers("At 1,000 Hz", rate=1000)
    with_console()
    growth()
    heaviest_recipe()


if __name__ == "__main__":
    confine_lsl()
    main()
