"""Time from the LSL push of a decision's newest sample to a ZeroMQ subscriber's receipt of it.

Every service runs in its own processes, and they take turns on the same machine.
"""

import json
import multiprocessing
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import zmq
from msgspec.structs import replace

from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import TASKS, Simulator
from bci_online.eeg.electrodes import GRAZ_2A
from scripts.benchmarks import latency_peers
from scripts.benchmarks.tables import print_table, spread
from tests.support.loopback import confine_lsl
from tests.support.running import PATIENCE, Running
from tests.support.senders import Amplifier, Stream

# Rounds, and the seconds of a turn. The host's noise drifts over tens of seconds, so the turns
# beside the peers are many and short.
TURNS = {"peers": (8, 3.0), "console": (4, 6.0), "growth": (2, 4.0), "heaviest": (1, 60.0)}
TRIALS = 60  # as in a calibration: with far fewer, the model has no tangent filters to compute
SETTLING = 1.0  # seconds before each turn, beyond those in which the window refills
FIFTY = ("--scheme", "choose", "--offer", ",".join(f"option_{n}" for n in range(50)))
BESIDE_PEERS = {
    "22 channels at 250 Hz": {},
    "Every core busy": {"busy": True},
    "At 1,000 Hz": {"rate": 1000},
}
GROWTH = {
    "Base": lambda stack: Contestant(stack).ours(),
    "3 channels": lambda stack: Contestant(stack, ("C3", "Cz", "C4")).ours(),
    "8 channels": lambda stack: Contestant(stack, GRAZ_2A[5:13]).ours(),
    "125 Hz": lambda stack: Contestant(stack, rate=125).ours(),
    "1,000 Hz": lambda stack: Contestant(stack, rate=1000).ours(),
    "Four tasks": lambda stack: Contestant(stack).ours(tasks=4),
    "3 s window": lambda stack: Contestant(stack).ours(window=3.0),
    "10 subscribers": lambda stack: Contestant(stack, subscribers=10).ours(),
    "100 subscribers": lambda stack: Contestant(stack, subscribers=100).ours(),
}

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
        fit(prepare([Simulator(channels, rate, TASKS[:tasks]).record(TRIALS)], recipe), recipe),
        path,
    )
    return path


def megabytes(processes):
    return sum(process.memory_info().rss for process in processes) / 1e6


def start(stack, *arguments, **popen):
    """A Python process that lasts as long as `stack`."""
    process = stack.enter_context(subprocess.Popen([sys.executable, *arguments], **popen))
    stack.callback(process.kill)
    return process


class Contestant:
    """A service on an amplifier of its own, which is silent between its turns."""

    def __init__(self, stack, channels=GRAZ_2A, rate=250, subscribers=1):
        self.stack = stack
        self.stream = Stream(channels=channels, rate=rate, chunk=round(rate / 32), clock="push")
        self.amplifier = stack.enter_context(closing(Amplifier(self.stream, fault="silence")))
        self.turns, self.usage, self.subscribers, self.window = [], [], subscribers, 1.0

    def ours(self, *options, window=1.0, **decoder):
        model = model_file(self.stream.channels, self.stream.rate, window, **decoder)
        self.window = window
        return self.serving(model, *options)

    def serving(self, model, *options, **running):
        source = f"lsl:{self.stream.name}"
        service = Running("run", model, "--source", source, *options, listen=False, **running)
        self.service = self.stack.enter_context(service)
        service.said("Reading lsl")
        self.address, self.sleeps = service.address, False
        self.processes = [psutil.Process(service.process.pid), service.acquisition()]
        return self

    def peer(self, serve):
        pipe, far_end = multiprocessing.Pipe()
        process = multiprocessing.get_context("spawn").Process(
            target=serve, args=(self.stream, far_end), daemon=True
        )
        process.start()
        far_end.close()
        self.stack.callback(process.join)
        self.stack.callback(process.kill)
        self.address, self.sleeps = pipe.recv(), True  # its polling would disturb the others
        self.processes = [psutil.Process(process.pid)]
        self.processes[0].suspend()
        return self

    def with_tab(self, frozen):
        """Attach a process that asks for frames as a browser's tab does."""
        script = Path(__file__).with_name("console_tab.py")
        tab = start(self.stack, script, self.service.url, stdout=subprocess.PIPE)
        assert tab.stdout.readline(), "the console sent nothing"
        if frozen:
            psutil.Process(tab.pid).suspend()
        return self

    def take_turn(self, seconds):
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
            self._receive(sockets, self.window + SETTLING)
            busy = self._busy()
            self.turns.append(self._receive(sockets, seconds))
            self.usage.append(100 * (self._busy() - busy) / seconds)
        self.amplifier.set(fault="silence")
        if self.sleeps:
            self.processes[0].suspend()

    def _receive(self, sockets, seconds):
        """Each decision's latency in ms, to the last subscriber. It waits for at least one."""
        latencies, end, last = [], now() + seconds, None
        for socket in sockets:
            socket.rcvtimeo = 10_000
        while now() < end or not latencies:
            if now() > end + PATIENCE:
                raise TimeoutError(f"{self.address} publishes no decisions.")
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

    def row(self, bases, seconds):
        everything = np.concatenate(self.turns)
        return [
            *(f"{value:.2f}" for value in np.percentile(everything, [50, 99])),
            *(spread(self._medians() / base._medians()) for base in bases),
            f"{len(everything) / len(self.turns) / seconds:.0f}",
            f"{np.mean(self.usage):.1f}",
            f"{megabytes(self.processes):.0f}",
        ]

    def _medians(self):
        return np.array([np.median(turn) for turn in self.turns])


def contest(title, contestants, bases, rounds, seconds):
    """Print how each compares, round by round, with those of them that `bases` names."""
    for _ in range(rounds):
        for contestant in contestants.values():
            contestant.take_turn(seconds)
    ratios = (f"Median ÷ {name}'s" for name in bases)
    print_table(
        [title, "Median, ms", "p99, ms", *ratios, "A second", "% of a core", "MB"],
        [[name, *each.row(bases.values(), seconds)] for name, each in contestants.items()],
    )


def beside_peers(title, rate=250, busy=False):
    with ExitStack() as stack:
        contestants = {
            "Relay": Contestant(stack, rate=rate).peer(latency_peers.relay),
            "bci-online": Contestant(stack, rate=rate).ours(),
            "Choosing among 50": Contestant(stack, rate=rate).ours(*FIFTY),
            "Pointing": Contestant(stack, rate=rate).ours("--menu", "pointer"),
            "Writing": Contestant(stack, rate=rate).ours("--menu", "write", "--language", "en"),
            "MNE-LSL + pyRiemann": Contestant(stack, rate=rate).peer(
                latency_peers.mne_lsl_and_pyriemann
            ),
        }
        for _ in range(psutil.cpu_count() * busy):
            start(stack, "-c", "while True: pass")
        bases = {"relay": contestants["Relay"], "peer": contestants["MNE-LSL + pyRiemann"]}
        contest(title, contestants, bases, *TURNS["peers"])


def with_console():
    with ExitStack() as stack:

        def watched(name):
            return Contestant(stack).ours("--console", "--record", Path(scratch().name, name))

        contestants = {
            "Plain run": Contestant(stack).ours(),
            "Open console, recording": watched("open.xdf").with_tab(frozen=False),
            "Frozen tab, recording": watched("frozen.xdf").with_tab(frozen=True),
        }
        contest("Console", contestants, {"plain run": contestants["Plain run"]}, *TURNS["console"])


def growth():
    with ExitStack() as stack:
        contestants = {name: enter(stack) for name, enter in GROWTH.items()}
        contest("Growth", contestants, {"base": contestants["Base"]}, *TURNS["growth"])


def heaviest_recipe():
    with ExitStack() as stack:
        heavy = Contestant(stack).ours(window=2.0, tasks=4, recipe="mohamed-2025-mfdfa")
        contest("Four tasks", {"`mohamed-2025-mfdfa`": heavy}, {}, *TURNS["heaviest"])


def main():
    confine_lsl()
    for title, conditions in BESIDE_PEERS.items():
        beside_peers(title, **conditions)
    with_console()
    growth()
    heaviest_recipe()


if __name__ == "__main__":
    main()
