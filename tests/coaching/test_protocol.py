from collections import Counter
from itertools import groupby, takewhile
from pathlib import Path
from random import Random

import pytest

from bci_online.coaching.protocol import Kind, load_protocol, plan
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.storage import bundled
from tests.support.harness import write_protocol


def test_a_protocol_of_version_1_opens():
    protocol = load_protocol(Path(__file__).parents[1] / "fixtures" / "protocol-v1.toml")
    assert (protocol.tasks, protocol.runs, protocol.trials_per_task) == (("left", "right"), 3, 10)
    assert protocol.pause_seconds == (2.5, 3.5)
    assert protocol.instruction("left", BoardWords()) == "Drücke den Ball mit der linken Hand."
    assert "right hand" in protocol.instruction("right", BoardWords())


@pytest.mark.parametrize("name", ["default", "switch", "driving", "four-tasks"])
def test_a_bundled_protocol_is_balanced_and_as_long_as_it_says(name):
    protocol = load_protocol(name)
    steps = plan(protocol, Random(0))
    runs = [list(run) for pause, run in groupby(steps, lambda s: s.kind is Kind.BREAK) if not pause]
    assert len(runs) == protocol.runs
    for run in runs:
        labels = [step.label for step in run if step.kind is Kind.TASK]
        assert Counter(labels) == dict.fromkeys(protocol.tasks, protocol.trials_per_task)
        assert max(len(list(same)) for _, same in groupby(labels)) <= 4 or len(protocol.tasks) == 1
    assert f"About {sum(step.seconds for step in steps) / 60:.0f} minutes" in protocol.description
    assert sum(step.seconds for step in steps if step.kind is Kind.REST) >= 90
    assert sum(s.seconds for s in takewhile(lambda s: s.kind is not Kind.TASK, steps)) < 10


def test_order_and_pauses_differ_each_time():
    first, second = (plan(load_protocol("default"), Random(seed)) for seed in (1, 2))
    assert [step.label for step in first] != [step.label for step in second]
    pauses = {step.seconds for step in first if step.kind is Kind.RELAX}
    assert len(pauses) > 50 and min(pauses) >= 2.5 and max(pauses) <= 3.5


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"version": 2}, "version"),
        ({"tasks": []}, "tasks"),
        ({"tasks": ["left", "left"]}, "tasks"),
        ({"tasks": ["left", "Rest"]}, "tasks"),
        ({"tasks": ["Left", "right"]}, "tasks"),
        ({"feedback": "no"}, "feedback"),
        ({"runs": 0}, "runs"),
        ({"trials_per_task": 10**9}, "trials_per_task"),
        ({"task_seconds": float("nan")}, "task_seconds"),
        ({"task_seconds": "four"}, "task_seconds"),
        ({"pause_seconds": [3, 2]}, "pause_seconds"),
        ({"trails": 3}, "trails"),
        ({"instructions.feet": "Walk."}, "instructions"),
    ],
)
def test_a_faulty_protocol_is_refused_with_its_field(tmp_path, fields, named):
    with pytest.raises(InputError, match=f"`{named}`") as refusal:
        load_protocol(write_protocol(tmp_path, **fields))
    assert str(bundled("calibration")) in str(refusal.value)
