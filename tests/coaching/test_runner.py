from collections import Counter
from random import Random

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from bci_online.coaching.protocol import Kind, Protocol
from bci_online.coaching.runner import CueRunner

PROTOCOL = Protocol(version=1, tasks=("left", "right", "feet"), runs=2, trials_per_task=3)


class Walk:
    """A runner, and a display that shows each step at once."""

    def __init__(self):
        self.cues, self.spoilt, self.time = [], [], 0.0
        self.runner = CueRunner(PROTOCOL, self.cues.append, self.spoilt.append, Random(0))

    def tick(self, trouble=None, noise=None):
        self.runner.shown(self.runner.number, self.time)
        self.time += 0.5
        self.runner.update(self.time, trouble, noise)

    def until(self, kind):
        while not (self.runner.step and self.runner.step.kind is kind):
            self.tick()
        return self.runner


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 4), st.booleans()), max_size=30))
def test_whatever_interrupts_it_every_trial_is_done_once_and_all_rest_is_taken(interruptions):
    walk, rested = Walk(), 0.0
    script = []
    for calm, length, lasting in interruptions:
        script += [()] * calm + [("lost", None) if lasting else (None, "cough")] * length
    while not walk.runner.finished:
        rested += 0.5 * bool(walk.runner.step and walk.runner.step.kind is Kind.REST)
        walk.tick(*(script.pop(0) if script else ()))
    sound = [cue for cue in walk.cues if cue.label != "rest" and cue.time not in walk.spoilt]
    assert Counter(cue.label for cue in sound) == dict.fromkeys(PROTOCOL.tasks, 6)
    assert (walk.runner.done, walk.runner.repeated) == (18, len(walk.spoilt))
    assert rested == 2 * PROTOCOL.rest_seconds


def test_a_cue_is_stamped_and_timed_from_when_it_was_shown():
    walk = Walk()
    runner = walk.until(Kind.TASK)
    runner.update(100)
    runner.shown(runner.number - 1, 100)  # a late answer to the step before
    assert not walk.cues
    runner.shown(runner.number, 101)
    runner.shown(runner.number, 102)  # a second tab
    assert [(cue.time, cue.seconds) for cue in walk.cues] == [(101, 4)]
    runner.update(104.9)
    assert runner.done == 0
    runner.update(105)
    assert runner.done == 1


def test_noise_spoils_a_trial_but_lets_a_break_go_on():
    walk = Walk()
    walk.until(Kind.TASK)
    walk.tick(noise="cough")
    assert (walk.runner.held, walk.runner.step) == ("cough", None)
    assert walk.spoilt == [walk.cues[0].time]
    runner = walk.until(Kind.BREAK)
    walk.tick(noise="cough")
    assert runner.step.kind is Kind.BREAK


def test_a_break_that_is_kept_leaves_the_time_of_the_later_runs_alone():
    walk = Walk()
    runner = walk.until(Kind.BREAK)
    runner.keeps_break = True
    after_the_break = runner.seconds_left(walk.time) - PROTOCOL.break_seconds
    for _ in range(400):
        walk.tick()
    assert runner.in_break and runner.seconds_left(walk.time) == approx(after_the_break)
