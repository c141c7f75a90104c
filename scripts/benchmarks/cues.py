"""Measures the cues' timing, the feedback's latency and lost samples, while models are fitted.

It runs `bci-online calibrate` on the simulator. In the browser the reference is the time at which
Chromium presented the frame (Element Timing), carried to the EEG's clock by the wall clock, not by
the console's own synchronisation. In the terminal it is when the cue's line could be read. Neither
includes the monitor's or the amplifier's delay. Ten minutes of earlier recording make the fitting
as heavy as at the end of a calibration, from the first trial on. The latency runs from the newest
sample to the decision that the feedback shows.
"""

import argparse
import json
import math
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyxdf
from playwright.sync_api import sync_playwright

from bci_online.acquisition.simulator import Simulator
from scripts.benchmarks.tables import print_table
from tests.support.browser import FLAGS, REMEDY, find_browser
from tests.support.harness import streams
from tests.support.loopback import confine_lsl
from tests.support.recorded import write_simulated
from tests.support.running import Running

PROTOCOL = """\
version = 1
tasks = ["left", "right"]
runs = 1
trials_per_task = {each}
ready_seconds = 0.2
task_seconds = 1.5
pause_seconds = [0.2, 0.4]
rest_seconds = 0
"""

WATCH_CUES = """() => {
  new MutationObserver(() => {
    const word = document.querySelector("#cue-word h1");
    word.setAttribute("elementtiming", word.textContent);
  }).observe(document.getElementById("cue"), { childList: true, subtree: true });
  window.presented = [];
  new PerformanceObserver((list) => {
    for (const { identifier, renderTime } of list.getEntries()) {
      if (["Left hand", "Right hand"].includes(identifier)) {
        // Date.now() is whole milliseconds, rounded down.
        presented.push((Date.now() + 0.5 - performance.now() + renderTime) / 1000);
      }
    }
  }).observe({ type: "element" });
}"""


def calibrating(out, protocol, *options):
    options = "--out", out, "--protocol", protocol, "--max-gap", 2, *options
    options += "--earlier", out.with_name("earlier.xdf")
    return Running("calibrate", "--source", "simulator", *options)


def in_browser(out, protocol):
    """When each cue appeared, by the wall clock."""
    with calibrating(out, protocol) as command, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=FLAGS)
        page = browser.new_page()
        page.goto(command.url)
        page.evaluate(WATCH_CUES)
        page.get_by_role("button", name="Start", exact=True).click()
        command.said("Recorded", timeout=math.inf)
        return page.evaluate("presented")


def in_terminal(out, protocol):
    with calibrating(out, protocol, "--no-browser") as command:
        command.said("Recorded", timeout=math.inf)
        return [moment for moment, line in command.heard if re.match(r" *\d+/", line)]


def errors(out, appeared):
    """Each cue's stamp less the time at which it appeared, in ms."""
    from bci_online.acquisition.clock import now

    (cues,), _ = pyxdf.load_xdf(out, [{"name": "cues"}], dejitter_timestamps=False)
    stamps = cues["time_stamps"][np.ravel(cues["time_series"]) != "rest"] + time.time() - now()
    if len(stamps) != len(appeared):
        sys.exit(f"{len(stamps)} cues were recorded, but {len(appeared)} appeared. Run it again.")
    return 1000 * (stamps - appeared)


def keeping_up(out):
    """The fits that were used, the samples that were lost, and each decision's latency in ms."""
    found = streams(out)
    eeg, decisions = found["EEG"]["time_stamps"], found["Decisions"]["time_series"]
    messages = [m for (text,) in decisions if (m := json.loads(text))["probabilities"]]
    lost = round((eeg[-1] - eeg[0]) * Simulator.rate) + 1 - len(eeg)
    latencies = [1000 * (message["time"] - message["sample_time"]) for message in messages]
    return len({message["run"] for message in messages}), lost, latencies


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cues", type=int, default=60)
    parser.add_argument("--earlier", type=int, default=60, help="trials recorded before")
    given = parser.parse_args()
    if not find_browser():
        sys.exit(f"No browser was found. {REMEDY}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        confine_lsl()
        protocol = folder / "protocol.toml"
        protocol.write_text(PROTOCOL.format(each=given.cues // 2))
        write_simulated(folder / "earlier.xdf", Simulator(tasks=("left", "right")), given.earlier)
        rows, loads = [], []
        for display, watch in [("Browser", in_browser), ("Terminal", in_terminal)]:
            out = folder / f"{display}.xdf"
            found = errors(out, watch(out, protocol))
            low, median, high = np.percentile(found, [5, 50, 95])
            most = f"{low:+.1f} to {high:+.1f} ms", f"{max(found, key=abs):+.1f} ms"
            rows.append(
                [
                    display,
                    len(found),
                    f"{median:+.1f} ms",
                    *most,
                    f"{np.percentile(abs(found), 95):.1f} ms",
                ]
            )
            fits, lost, latencies = keeping_up(out)
            spread = (
                f"{each:.1f} ms" for each in np.percentile(latencies or np.nan, [50, 99, 100])
            )
            loads.append([display, fits, lost, *spread])
    print_table(
        ["Display", "Cues", "Median", "5th to 95th percentile", "Largest", "95% within"], rows
    )
    print_table(["Display", "Fits", "Samples lost", "Median latency", "p99", "Highest"], loads)


if __name__ == "__main__":
    main()
