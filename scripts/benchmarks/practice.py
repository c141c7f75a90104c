"""Replays two people's recordings as rounds of `practice`, beside a model that never changes.

Each round is written, scored and learned from by the code of `practice`. Then each is given again
with shuffled labels, to the model as it was before that round, and the cost is measured on all
later rounds. Nobody saw feedback in these recordings, so this shows what the model learns, and
not what the person does.
"""

import argparse
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

import bci_online as bci
from bci_online.coaching.rounds import Rounds
from bci_online.decoding.model_file import load_model
from bci_online.eeg.classes import REST
from bci_online.training.evaluate import evaluate
from scripts.benchmarks.public_sets import cohort
from scripts.benchmarks.tables import print_table
from tests.support.recorded import write_recording, write_round


def calibrate(folder, recordings):
    files = [write_recording(folder / f"{n}.xdf", each) for n, each in enumerate(recordings)]
    bci.train(files).save(folder / "me.bci")
    return folder / "me.bci"


def practise(path, recording):
    """The lesson of one round, and the model after it."""
    lesson = Rounds(path).learn(write_round(path, recording))
    return lesson, load_model(path)


def shuffled(recording, random):
    labels = [trial.label for trial in recording.trials if trial.label != REST]
    random.shuffle(labels)
    trials = [t if t.label == REST else replace(t, label=labels.pop()) for t in recording.trials]
    return replace(recording, trials=tuple(trials))


def pooled(results):
    """Hits and wrong commands in points, and false commands a minute, over all of `results`."""
    shares = [(100 * each.scores.hits, 100 * each.scores.wrong) for each in results]
    false = [each.scores.false_per_minute for each in results]
    return (
        *np.average(shares, axis=0, weights=[each.scores.trials for each in results]),
        np.average(false, weights=[each.replay.free.sum() for each in results]),
    )


def replay(calibration, rounds, shuffles):
    """The fixed and the practised model's scores, the rounds learned, and each shuffle's cost."""
    random, lessons, scored, costs = Random(0), [], [], []
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "honest")).mkdir()
        path = calibrate(folder, calibration)
        fixed = model = load_model(path)
        for number, recording in enumerate(rounds, 1):
            later = rounds[number:]
            for _ in range(shuffles if later else 0):
                copy = shutil.copytree(folder, Path(scratch, str(len(costs)))) / path.name
                lesson, misled = practise(copy, shuffled(recording, random))
                hits = [evaluate(m, later).scores.hits for m in (model, misled) if lesson.trained]
                costs.append(100 * (hits[0] - hits[1]) if hits else None)
                shutil.rmtree(copy.parent)
            scored.append(evaluate(model, [recording]))
            lesson, model = practise(path, recording)
            lessons.append(lesson)
    return (
        pooled([evaluate(fixed, [recording]) for recording in rounds]),
        pooled(scored),
        sum(bool(lesson.trained) for lesson in lessons),
        costs,
    )


def in_words(scores):
    return "{:.1f}% / {:.1f}% / {:.2f}".format(*scores)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--first", type=int, help="recordings to calibrate on; default: as the cohort"
    )
    parser.add_argument("--last", type=int, help="the last recording to replay")
    parser.add_argument("--shuffles", type=int, default=1, help="of each round")
    given = parser.parse_args()
    rows, scores, all_costs = [], [], []
    for case in (case for case in cohort() if case.group == "OpenBCI"):
        earlier, later = case.read()
        recordings = [*earlier, *later][: given.last]
        first = given.first or len(earlier)
        calibration, rounds = recordings[:first], recordings[first:]
        fixed, practised, learned, costs = replay(calibration, rounds, given.shuffles)
        rows.append([case.name, f"{learned} of {len(rounds)}", *map(in_words, (fixed, practised))])
        scores.append((fixed, practised))
        all_costs += costs
    rows.append(["Mean", "", *map(in_words, np.mean(scores, axis=0))])
    print_table(["Person", "Rounds learned", "Fixed: hits / wrong / false", "Practised"], rows)
    if all_costs:
        points = [cost or 0 for cost in all_costs]
        row = [len(points), len(points) - all_costs.count(None)]
        row += [f"{np.mean(points):.1f}", f"{max(points):.1f}"]
        print_table(["Shuffled rounds", "Learned", "Mean cost, points", "Highest cost"], [row])


if __name__ == "__main__":
    main()
