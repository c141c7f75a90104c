"""Before and after a calibration's cues: which to show, and the model that comes of them."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from bci_online.coaching.protocol import Protocol, load_protocol
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.training.calibration import MAX_TASKS, MIN_TRIALS, require_cues
from bci_online.training.train import read_all, with_span

log = logging.getLogger(__name__)


def own_reading(recipe: Recipe, reading: Reading) -> Reading:
    """The options that describe the source are left out: a recording of ours describes itself."""
    return with_span(Reading(span=reading.span), recipe)


def read_own(paths: Sequence[Path], recipe: Recipe, reading: Reading) -> list[RecordingData]:
    recordings = read_all(paths, own_reading(recipe, reading))
    require_cues(recordings)
    return recordings


def count_trials(recordings: Sequence[RecordingData]) -> Counter[str]:
    return Counter(t.label for r in recordings for t in r.trials if t.label and t.label != REST)


def choose_protocol(name: str, earlier: Counter[str]) -> Protocol:
    """The protocol `name`, with the tasks of the `earlier` trials if it has none."""
    protocol = load_protocol(name)
    if not (tasks := protocol.tasks or tuple(sorted(earlier))):
        raise InputError(
            f"The protocol {name} names no `tasks`, and so takes those of earlier "
            "recordings. Give those with --earlier FILE, or add `tasks` to it."
        )
    if len({*tasks, *earlier}) > MAX_TASKS:
        raise InputError(
            f"With --earlier there would be more than {MAX_TASKS} tasks. Choose --protocol top-up."
        )
    if protocol.runs * protocol.trials_per_task + min(earlier[task] for task in tasks) < MIN_TRIALS:
        log.warning("Note: training needs %d trials of each task; this has fewer.", MIN_TRIALS)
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


def remembering(model: ModelData, reading: Reading) -> ModelData:
    """What had to be said about the source now need not be said again to `run`."""
    said = {"names": reading.names, "unit": reading.unit, "events": reading.events}
    return replace(model, reading=structs.replace(model.reading, **said))
