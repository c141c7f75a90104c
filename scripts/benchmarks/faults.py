"""Injects seeded faults while the command is a movement, and times the stop and the recovery.

python scripts/benchmarks/faults.py [FAULTS]
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from bci_online.client import Client
from scripts.benchmarks.tables import print_table
from tests.support.loopback import confine_lsl
from tests.support.running import Running, wait_for
from tests.support.senders import SIGNAL_FAULTS, Amplifier, Stream

FAULTS = (
    *SIGNAL_FAULTS,
    *("silence", "late", "sender killed", "sender frozen"),
    *("acquisition killed", "acquisition frozen"),
)
LANES = 3  # services at a time, of which the second chooses
CHOOSING = ("--scheme", "choose", "--offer", "forward,left", "--step", 30)


def lane(faults, seed):
    """For each fault: its name, and the seconds to `stop` and from its end to `ok`."""
    random, results = np.random.default_rng(seed), []
    amplifier = Amplifier(Stream(seed=seed))
    source, scheme = f"lsl:{amplifier.stream.name}", CHOOSING if seed == 1 else ()
    service = Running("run", "simulator", "--source", source, *scheme, listen=False)

    def moves(command):
        """Under choose, this gives the answers too."""
        for answer, names in (command.message.get("question") or {}).items():
            if {"forward", "wake"} & set(names):
                amplifier.set(imagining=answer)
        return command.command != "stop"

    def until(condition):
        wait_for(lambda: condition(client.current()), explain=lambda: service.errors[-999:])
        return time.monotonic()

    with service, Client(service.address) as client:
        for fault in faults:
            until(lambda command: command.state == "ok")
            time.sleep(1.5)
            amplifier.set(imagining=str(random.choice(["left", "right", "feet"])))
            until(moves)
            time.sleep(random.uniform(0, 0.2))
            until(moves)

            victim = (
                service.acquisition()
                if "acquisition" in fault
                else psutil.Process(amplifier.process.pid)
            )
            began = time.monotonic()
            if fault.endswith("killed"):
                victim.kill()
            elif fault.endswith("frozen"):
                victim.suspend()
            else:
                began = amplifier.set(fault=fault, channel=int(random.integers(8)))
            stopped = until(lambda command: command.state != "ok" and command.command == "stop")

            if fault != "acquisition killed":  # that fault is over as soon as it has happened
                time.sleep(random.uniform(0.2, 2))
            if fault == "sender killed":
                amplifier.close()
                amplifier = Amplifier(amplifier.stream)
            ended = time.monotonic()
            if fault.endswith("frozen"):
                victim.resume()
            amplifier.set(fault=None, imagining="rest")
            results.append((fault, stopped - began, until(lambda c: c.state == "ok") - ended))
    amplifier.close()
    return results


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    confine_lsl()
    faults = np.random.default_rng(0).permutation(np.resize(FAULTS, count)).tolist()
    with ThreadPoolExecutor(LANES) as pool:
        lanes = pool.map(lane, [faults[i::LANES] for i in range(LANES)], range(LANES))
        results = [result for each in lanes for result in each]
    rows = []
    for name in [*FAULTS[:count], "all"]:
        stops, recoveries = np.array([r[1:] for r in results if name in (r[0], "all")]).T
        stop = (f"{1000 * value:.0f}" for value in np.percentile(stops, [50, 95, 100]))
        recovery = (f"{value:.1f}" for value in np.percentile(recoveries, [50, 95, 100]))
        rows.append([name, len(stops), " / ".join(stop), " / ".join(recovery)])
    print_table(["Fault", "Times", "To stop, ms: median / p95 / most", "To ok, s: likewise"], rows)


if __name__ == "__main__":
    main()
