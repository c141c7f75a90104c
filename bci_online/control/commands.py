"""From an intent to a command and a cursor's velocity."""

import logging
from collections.abc import Mapping, Sequence

from bci_online.decoding.model import SWITCH
from bci_online.eeg.classes import BRAIN_TEASERS, EYES, REAL, REST
from bci_online.errors import InputError

STOP = "stop"
DIRECTIONS = {
    "left": (-1.0, 0.0),
    "right": (1.0, 0.0),
    "forward": (0.0, 1.0),
    "backward": (0.0, -1.0),
    STOP: (0.0, 0.0),
}
DEFAULT_MAP = {
    **{command: command for command in DIRECTIONS},
    "feet": "forward",
    SWITCH: "forward",
    "hands": "backward",
    "tongue": "backward",
    REST: STOP,
}
FREE = ("forward", "left", "right", "backward")  # for the tasks that have no direction

log = logging.getLogger(__name__)


def command_map(tasks: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The command for rest and for each of a model's tasks: as `chosen`, else the default."""
    for name, command in chosen.items():
        if name == REST and command != STOP:
            raise InputError("Rest always means stop. Remove rest from --map.")
        if name not in (*tasks, REST):
            raise InputError(f"The model has no class {name!r}. --map takes {', '.join(tasks)}.")
        if command not in DIRECTIONS:
            log.warning("%r is none of %s, so it has no velocity.", command, ", ".join(DIRECTIONS))
    commands = {f"{REAL}{task}": command for task, command in DEFAULT_MAP.items()}
    commands |= DEFAULT_MAP | dict(chosen)
    for task in tasks:
        if task not in commands and task.startswith((REAL, EYES, *BRAIN_TEASERS)):
            taken = {commands.get(other) for other in tasks}
            commands[task] = next(each for each in FREE if each not in taken)
        elif task not in commands:
            log.warning("The class %r means stop until --map gives it a command.", task)
    return {name: commands.get(name, STOP) for name in (*tasks, REST)}


def velocity(command: str, strength: float) -> tuple[float, float]:
    right, up = DIRECTIONS.get(command, DIRECTIONS[STOP])
    return right * strength, up * strength
