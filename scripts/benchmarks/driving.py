"""A simulated driver steers a scheme, a pointer and a chair with a cohort person's real test EEG.

    python scripts/benchmarks/driving.py [schemes] [clicks] [courses] [clench]

The EEG is spliced by what the driver wants: cued trials while imagining, and the time between them
otherwise. docs/results.md says what that cannot show.
"""

import math

import numpy as np
from joblib import Parallel, delayed

from bci_online.control.clench import Clench, Gesture
from bci_online.control.settings import BOUNDED, SCHEMES, Settings
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading
from bci_online.recordings.read import read_recording
from bci_online.selection.board import load_menu
from bci_online.service.latches import latches_per_hour
from bci_online.training.closed_loop import PATIENCE, driver_of, picks
from bci_online.training.errands import CLICK_PATIENCE, Rider
from bci_online.training.scheme_scores import clicking, idling, of_tries, riding
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.people import for_each_person, rows_of, thinned
from scripts.benchmarks.public_sets import cohort, folder
from scripts.benchmarks.tables import print_table

PICKS, CLICKS, COURSES = 24, 20, 5
IDLE_SECONDS, HOUR = 600, 3600
READING = 1.5  # seconds


def values(scores):
    return [each.value if each else math.nan for each in scores.values()]


def figures(driver):
    right, given_up, seconds = values(of_tries(picks(driver, PICKS)))
    [unwanted] = values(idling(driver, IDLE_SECONDS))
    return 100 * right, 100 * given_up, np.fmin(seconds, PATIENCE), unwanted


def _schemes(trained, tested):
    models = {
        name: thinned(trained.model) if name in BOUNDED else trained.model for name in SCHEMES
    }
    return [figures(driver_of(models[name], tested, Settings(scheme=name))) for name in SCHEMES]


def schemes():
    headings = ["Right picks, %", "Given up, %", "Seconds a pick", "Unwanted picks an hour"]
    cases, found = for_each_person(_schemes)
    rows = [
        [name, scheme, *cells]
        for index, scheme in enumerate(SCHEMES)
        for name, *cells in rows_of(cases, found[:, index], [2])
        if name.startswith("**")
    ]
    print_table(["People", "Scheme", *headings], rows)


def _clicks(trained, tested):
    found = []
    for reading in (0, READING):
        driver = driver_of(thinned(trained.model), tested, Settings(menu="pointer"))
        seconds, right = values(clicking(driver, CLICKS, reading))
        found += [np.fmin(seconds, CLICK_PATIENCE), 100 * right]
    return found


def clicks():
    headings = ["Person", "Seconds a click", "On target, %"]
    headings += [f"Seconds, needing {READING} s after a jump", "On target then, %"]
    print_table(headings, rows_of(*for_each_person(_clicks), [0, 2]))


def _courses(trained, tested):
    model, settings = thinned(trained.model), Settings(menu="wheelchair")
    moves = {each.name: each for each in load_menu("wheelchair").options}
    rider = Rider(driver_of(model, tested, settings), moves)
    minutes, metres, ended = values(riding(rider, model.tasks, COURSES))
    _, unasked = values(idling(rider, HOUR))
    return (
        minutes,
        metres,
        100 * ended,
        unasked,
        latches_per_hour(trained.model, tested, settings).value,
    )


def courses():
    headings = ["Person", "Minutes a course", "Metres to stop", "Moves ended, %"]
    rows = rows_of(*for_each_person(_courses), [0, 1], [".1f", ".2f", ".0f", ".1f", ".1f"])
    print_table([*headings, "Metres unasked an hour", "Latches an hour"], rows)


def gestures(recording):
    """Each gesture, with its second."""
    clench, hop = Clench(recording.rate, len(recording.channels)), round(recording.rate / 16)
    return [
        (gesture, (start + hop) / recording.rate)
        for start in range(0, recording.signal.shape[1], hop)
        for gesture in clench.push(recording.signal[:, start : start + hop])
    ]


def cued_clenches():
    """How many clenches are found after each cue, by its kind."""
    path = folder() / "artifacts" / "blink_and_jaw.csv"
    events = {"Left": "blink", "Right": "clench", "Rest": REST}
    recording = read_recording(path, Reading(channels=("1-2", "7-8"), rate=250, events=events))
    found = np.array([at for gesture, at in gestures(recording) if gesture is Gesture.CLENCH])
    cues = np.array([trial.cue / recording.rate for trial in recording.trials])
    counts = np.bincount(np.searchsorted(cues, found), minlength=len(cues) + 1)[1:]
    labels = np.array([trial.label for trial in recording.trials])
    return {label: counts[labels == label].tolist() for label in ("clench", "blink", REST)}


def _unasked(case):
    recordings = [recording for part in case.read() for recording in part]
    found = [gesture for recording in recordings for gesture, _ in gestures(recording)]
    minutes = sum(r.signal.shape[1] / r.rate for r in recordings) / 60
    return minutes, found.count(Gesture.CLENCH), found.count(Gesture.DOUBLE)


def clench():
    rows = [[cue, len(counts), np.count_nonzero(counts)] for cue, counts in cued_clenches().items()]
    print_table(["Cue", "Times", "With a clench found"], rows)
    found = np.array(Parallel(-1)(map(delayed(_unasked), cohort())))
    named = {"The cohort": found.sum(axis=0), "Its worst": max(found, key=lambda f: f[1] / f[0])}
    rows = [[name, f"{m:.0f}", f"{5 * c / m:.2f}", f"{d:.0f}"] for name, (m, c, d) in named.items()]
    print_table(["No clench asked for", "Minutes", "Pauses in five minutes", "Resumes"], rows)


PARTS = {"schemes": schemes, "clicks": clicks, "courses": courses, "clench": clench}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
