"""Feedback and the early word, with a real fitting process and a clock of the test's own."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from bci_online.acquisition.clock import now
from bci_online.acquisition.simulator import CHANNELS, Participant, Simulator
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.feedback import Feedback, GrowingFeedback, bar
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.outlook import Fitting, early_word
from bci_online.coaching.protocol import Kind, Protocol
from bci_online.coaching.runner import CueRunner
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.recording import Reading
from tests.support.recorded import write_recording
from tests.support.running import wait_for

SOURCE = Connected("test", 250.0, CHANNELS)


def watch(feedback, cued, *stretches):
    """What is shown for `cued` after each stretch, in which the person imagines something."""
    participant, monitor, seen = Participant(seed=5), Monitor(SOURCE, 1.0), []
    feedback.begin(SOURCE)
    for imagining in stretches:
        for _ in range(100):
            chunk = Chunk(participant.generate(8, imagining), np.full(8, now()))
            feedback.feed(chunk)
            monitor.feed(chunk, now())
            shown = feedback.shown(cued, monitor.check)
        seen.append(shown)
    return seen


def test_the_evidence_follows_the_eeg_and_not_the_cue(model):
    resting, other, own = watch(Feedback(60, model), "left", "rest", "right", "left")
    assert max(resting["evidence"], other["evidence"]) < 0.4
    assert own["evidence"] > own["mark"] == pytest.approx(bar(0.9, 0.9))


def test_before_there_is_a_model_the_rhythm_of_the_imagined_hand_falls():
    resting, imagining = (dict(each["rhythms"]) for each in watch(Feedback(60), "", "rest", "left"))
    assert list(resting) == ["Left hand (C4)", "Right hand (C3)"]
    assert imagining["Left hand (C4)"] < 0.7 * min(*resting.values(), imagining["Right hand (C3)"])


def fitting(folder, recording):
    path = write_recording(folder / "me.xdf", recording)
    return Fitting((), path, load_recipe(), Reading(), 1.0)


@pytest.fixture(scope="module")
def one_hand(tmp_path_factory):
    """Someone whose right hand shows, and who shows the same for every other cue of the left."""
    tasks = ("right", "right", "nothing", "right")
    recording = Simulator(("C3", "Cz", "C4"), 125.0, tasks).record(20)
    trials = [replace(t, label=("left", "right")[n % 2]) for n, t in enumerate(recording.trials)]
    return fitting(tmp_path_factory.mktemp("hand"), replace(recording, trials=tuple(trials)))


@pytest.mark.slow
def test_it_fits_from_five_trials_of_each_and_offers_the_best_task_in_the_break(one_hand, own):
    protocol = Protocol(version=1, tasks=("left", "right"), runs=3, trials_per_task=5)
    runner = CueRunner(protocol, lambda cue: None, lambda time: None, Random(0))
    feedback = own(GrowingFeedback(60, one_hand, Counter()))
    feedback.begin(SOURCE)

    def run():
        """The cues of the next run, and the word after it."""
        labels = []
        while not runner.in_break:
            labels += [runner.step.label] * (runner.step.kind is Kind.TASK)
            runner.shown(runner.number, 0)
            runner.update(1000)
            feedback.follow(runner)
            assert runner.done >= 10 or not feedback.fitter.busy
        return labels, wait_for(lambda: feedback.follow(runner) or feedback.word)

    _, word = run()
    assert feedback.has_model and (word.single, word.finish) == ("right", False)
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

    assert early_word(fit, None).finish and early_word(scoring(0.6), scoring(0.6)).finish
    for now_, before in [
        (scoring(0.6), scoring(0.4)),
        (scoring(0.6), None),
        (scoring(1, 10), None),
    ]:
        assert early_word(now_, before)[1:] == (False, None)
    assert not early_word(scoring(0.1)._replace(advice="practice"), scoring(0.1)).finish
