"""Feedback and the early word, with a real fitting process and a clock of the test's own."""

from collections import Counter
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
import pytest

from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import CHANNELS, Participant, Simulator
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.background import Background
from bci_online.coaching.breaks import Refitting, advise
from bci_online.coaching.feedback import bar
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.protocol import Kind, Protocol
from bci_online.coaching.runner import CueRunner
from bci_online.language.words import BoardWords
from bci_online.processes import WorkerProcess
from bci_online.session.calibration import fit_so_far
from bci_online.settings.options import CalibrateOptions
from tests.support.recorded import write_recording
from tests.support.running import wait_for

SOURCE = Connected("test", 250.0, CHANNELS)


def watch(model, cued, *stretches):
    """What is shown for `cued` after each stretch, in which the person imagines something."""
    participant, monitor, seen = Participant(seed=5), Monitor(1.0), []
    monitor.connect(SOURCE)
    if model:
        monitor.use(model)
    for imagining in stretches:
        for _ in range(100):
            chunk = Chunk(participant.generate(8, imagining), np.full(8, now()))
            monitor.feed(chunk, now())
            shown = monitor.feedback.shown(cued, BoardWords())
        seen.append(shown)
    return seen


def test_the_evidence_follows_the_eeg_and_not_the_cue(model):
    resting, other, own = watch(model, "left", "rest", "right", "left")
    assert max(resting["evidence"], other["evidence"]) < 0.4
    assert own["evidence"] > own["mark"] == pytest.approx(bar(0.9, 0.9))


def test_before_there_is_a_model_the_rhythm_of_the_imagined_hand_falls():
    resting, imagining = (dict(each["rhythms"]) for each in watch(None, "", "rest", "left"))
    assert list(resting) == ["Left hand (C4)", "Right hand (C3)"]
    assert imagining["Left hand (C4)"] < 0.7 * min(*resting.values(), imagining["Right hand (C3)"])


def fitting(folder, recording):
    path = write_recording(folder / "me.xdf", recording)
    return partial(fit_so_far, [path], CalibrateOptions())


@pytest.fixture(scope="module")
def one_hand(tmp_path_factory):
    """Someone whose right hand shows, and who shows the same for every other cue of the left."""
    tasks = ("right", "right", "nothing", "right")
    recording = Simulator(("C3", "Cz", "C4"), 125.0, tasks).record(20)
    trials = [replace(t, label=("left", "right")[n % 2]) for n, t in enumerate(recording.trials)]
    return fitting(tmp_path_factory.mktemp("hand"), replace(recording, trials=tuple(trials)))


@pytest.mark.slow
def test_it_fits_from_five_trials_of_each_and_offers_the_best_task_in_the_break(one_hand, request):
    protocol = Protocol(version=1, tasks=("left", "right"), runs=3, trials_per_task=5)
    runner = CueRunner(protocol, lambda cue: None, lambda time: None, Random(0))
    request.addfinalizer((worker := WorkerProcess()).shutdown)
    refitting = Refitting(one_hand, Counter(), background := Background(worker))

    def run():
        """The cues of the next run, and the word after it."""
        labels = []
        while not runner.in_break:
            labels += [runner.step.label] * (runner.step.kind is Kind.TASK)
            runner.shown(runner.number, 0)
            runner.update(1000)
            refitting.follow(runner)
            assert runner.done >= 10 or not background.busy
        word = wait_for(lambda: refitting.follow(runner) and refitting.advice)
        assert not background.busy  # so no later model can reverse it
        assert refitting.follow(runner) and refitting.advice is word
        return labels, word

    _, word = run()
    assert (word.single, word.finish) == ("right", False)
    runner.go_on_with(word.single)
    runner.end_break()
    labels, word = run()
    assert labels == ["right"] * 10 and runner.single == "right"
    assert word.single is None and "Of 10 trials" in word.text


def test_the_word_offers_to_finish_when_hits_are_ample_or_level(tmp_path):
    recording = Simulator(("C3", "Cz", "C4"), 125.0, ("left", "right")).record(21)
    cut = replace(recording, signal=recording.signal[:, : recording.trials[-1].cue + 125])
    fit = fitting(tmp_path, cut)(("left", "right"))
    assert fit.scores.trials == 20  # and not the one that is under way

    def scoring(hits, trials=20):
        return fit._replace(scores=replace(fit.scores, hits=hits, trials=trials))

    assert advise(fit, None).finish and advise(scoring(0.6), scoring(0.6)).finish
    for now_, before in [
        (scoring(0.6), scoring(0.4)),
        (scoring(0.6), None),
        (scoring(1, 10), None),
    ]:
        advice = advise(now_, before)
        assert (advice.finish, advice.single) == (False, None)
    assert not advise(scoring(0.1)._replace(works=False), scoring(0.1)).finish
