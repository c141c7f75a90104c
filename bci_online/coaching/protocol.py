"""A calibration protocol, and the steps that it comes to. docs/calibration.md gives the format."""

import logging
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from random import Random
from typing import Annotated

import msgspec
from msgspec import Meta, structs

from bci_online.coaching.screening import FALLBACKS, cues_of
from bci_online.eeg.classes import ELECTRODES, REAL, REST
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.storage import load_toml
from bci_online.training.calibration import MAX_TASKS, MIN_TRIALS

VERSION = 1
SETTLE_SECONDS = 3.0  # before a run's first trial


Name = Annotated[str, Meta(min_length=1, max_length=40)]
Seconds = Annotated[float, Meta(ge=0, le=600)]

log = logging.getLogger(__name__)


class Protocol(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    version: int
    description: str = ""
    tasks: Annotated[tuple[Name, ...], Meta(min_length=1, max_length=4)] | None = None
    runs: Annotated[int, Meta(ge=1, le=50)] = 3
    trials_per_task: Annotated[int, Meta(ge=1, le=200)] = 10  # in each run
    ready_seconds: Seconds = 1.0
    task_seconds: Annotated[float, Meta(ge=1.5, le=60)] = 4.0
    pause_seconds: tuple[Seconds, Seconds] = (2.5, 3.5)
    rest_seconds: Seconds = 30.0
    break_seconds: Seconds = 20.0
    feedback: bool = True
    screening: bool = False
    instructions: dict[Name, Annotated[str, Meta(max_length=200)]] = {}

    def __post_init__(self) -> None:
        if self.version != VERSION:
            raise ValueError(f"`version` must be {VERSION}; a later one needs a newer bci-online")
        if self.pause_seconds[0] > self.pause_seconds[1]:
            raise ValueError("`pause_seconds` must be [shortest, longest]")
        tasks = self.tasks or ()
        if self.screening and (
            len(tasks) < 2 or self.trials_per_task < MIN_TRIALS or not self.break_seconds
        ):
            raise ValueError(
                f"`screening` needs breaks, and {MIN_TRIALS} trials each of two `tasks`"
            )
        if len({task.casefold() for task in (*tasks, REST)}) <= len(tasks):
            raise ValueError("`tasks` must all differ, and leave out rest, which is always there")
        for task in tasks:
            usual = task.strip().casefold()
            meant = usual if f"do_{usual}" in BoardWords() else task.strip()
            if task != meant or not task.isprintable():
                raise ValueError(f"`tasks` holds {task!r}; write it plainly, as in 'left'")
        if tasks and (unknown := sorted(set(self.instructions) - {*tasks, REST})):
            raise ValueError(f"`instructions` names {unknown[0]!r}, which is not in `tasks`")

    def instruction(self, label: str, words: BoardWords) -> str:
        """What the person is to do at the cue `label`."""
        return self.instructions.get(label, words.instruction(label))

    def introduction(self, task: str, words: BoardWords) -> str:
        """The instruction for `task`, with the electrodes that it needs."""
        needs = ELECTRODES.get(task.removeprefix(REAL))
        return f"{self.instruction(task, words)} {words('needs', needs) if needs else ''}".strip()


class Kind(StrEnum):
    SETTLE = "settle"  # a countdown, while a model gets used to the day's signal
    RELAX = "relax"  # between trials
    READY = "ready"
    TASK = "task"
    REST = "rest"  # a long stretch, from which the threshold is set
    BREAK = "break"


@dataclass(frozen=True)
class Step:
    kind: Kind
    seconds: float
    label: str = REST


def load_protocol(name: str | Path) -> Protocol:
    """Read the bundled protocol called `name`, or else the TOML file at that path."""
    return load_toml(name, Protocol, "calibration")


def choose_protocol(name: str, earlier: Counter[str]) -> Protocol:
    """The protocol `name`, with the tasks of the `earlier` trials if it has none."""
    protocol = load_protocol(name)
    if not (tasks := protocol.tasks or tuple(sorted(earlier))):
        raise InputError(
            f"The protocol {name} names no `tasks`, and so takes those of earlier "
            "recordings. Give those with --earlier, or add `tasks` to it."
        )
    most = MAX_TASKS + len(FALLBACKS) if protocol.screening else MAX_TASKS
    if len({*tasks, *earlier}) > most:
        raise InputError(
            f"With --earlier there would be more than {MAX_TASKS} tasks. Choose --protocol top-up."
        )
    if protocol.runs * protocol.trials_per_task + min(earlier[task] for task in tasks) < MIN_TRIALS:
        log.warning("Note: training needs %d trials of each task; this has fewer.", MIN_TRIALS)
    if protocol.description:
        log.info("%s", protocol.description)
    return structs.replace(protocol, tasks=tasks)


def practice_protocol(name: str, tasks: tuple[str, ...]) -> Protocol:
    """The protocol `name`, for a model that is cued with `tasks`."""
    protocol = load_protocol(name)
    if protocol.tasks and set(protocol.tasks) != set(tasks):
        raise InputError(
            f"The protocol {name} cues {', '.join(protocol.tasks)}, but the model's tasks are "
            f"{', '.join(tasks)}. Remove `tasks` from the protocol, or leave out --protocol."
        )
    instructions = {
        key: text for key, text in protocol.instructions.items() if key in (*tasks, REST)
    }
    try:
        return structs.replace(protocol, tasks=tasks, instructions=instructions)
    except ValueError as error:
        raise InputError(
            f"The model's tasks cannot be cued: {error}. Train with other --events."
        ) from None


def trial(protocol: Protocol, label: str) -> list[Step]:
    """The two steps of one trial: the warning, and the task `label`."""
    return [Step(Kind.READY, protocol.ready_seconds), Step(Kind.TASK, protocol.task_seconds, label)]


def plan(protocol: Protocol, random: Random) -> list[Step]:
    """Every run: its trials in a balanced random order, with the free rest halfway through."""
    steps = []
    for run in range(protocol.runs):
        steps += [Step(Kind.BREAK, protocol.break_seconds)] if run else []
        steps.append(Step(Kind.RELAX, SETTLE_SECONDS))
        tasks = protocol.tasks or ()
        if protocol.screening:  # the later runs' tasks are filled in when they are known
            tasks = cues_of(tasks) if run else (*tasks, REST)
        labels = order(tasks, protocol.trials_per_task, random)
        for index, label in enumerate(labels):
            if index == len(labels) // 2:
                steps.append(Step(Kind.REST, protocol.rest_seconds))
            steps += trial(protocol, label)
            steps.append(Step(Kind.RELAX, random.uniform(*protocol.pause_seconds)))
    return [step for step in steps if step.seconds]


def order(tasks: tuple[str, ...], each: int, random: Random) -> list[str]:
    """Shuffle `each` trials a task, two of each at a time, so that a short run is balanced."""
    labels = []
    for done in range(0, each, 2):
        block = tasks * min(2, each - done)
        labels += random.sample(block, len(block))
    return labels
