import numpy as np

from bci_online.control.schemes import Beliefs, HoldScheme, StepScheme

SECONDS = 0.125


def commands(scheme, intents):
    found = []
    for intent in intents:
        scheme.decide(Beliefs(np.zeros(3), intent, 0.9))
        found.append(scheme.command[0])
    return "".join(found)


def test_a_hold_follows_the_intent_and_a_step_outlasts_it_or_ends_before_it():
    intents = [-1, 0, -1, 1, -1, -1, 1, 1, 1, 1, 1, 1, 0]
    assert commands(HoldScheme(["a", "b"]), intents) == "sasbssbbbbbba"
    assert commands(StepScheme(["a", "b"], 3 * SECONDS, SECONDS), intents) == "saaassbbbsssa"


def test_a_stop_ends_a_step_for_good():
    step = StepScheme(["a"], 10, SECONDS)
    assert commands(step, [0, -1]) == "aa"
    step.stop()
    assert commands(step, [-1, -1, 0]) == "ssa"
