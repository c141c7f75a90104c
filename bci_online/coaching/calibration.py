"""Before and after a calibration's cues: which to show, and the model that comes of them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from bci_online.coaching.protocol import Protocol, load_protocol
from bci_online.decoding.model import Model
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, Recording
from bci_online.errors import InputError
from bci_online.training.calibration import MAX_TASKS, MIN_TRIALS, require_cues
from bci_online.training.train import read_all, with_span

log = logging.getLogger(__name__)


def read_own(paths: Sequence[Path], recipe: Recipe, reading: Reading) -> list[Recording]:
    """The options that describe the source are left out: a recording of ours describes itself."""
    recordings = read_all(paths, with_span(Reading(span=reading.span), recipe))
    require_cues(recordings)
    return recordings


def choose_protocol(name: str, earlier: Sequence[Recording]) -> Protocol:
    """The protocol `name`, with the tasks of the `earlier` recordings if it has none."""
    protocol = load_protocol(name)
    labels = [t.label for r in earlier for t in r.trials if t.label and t.label != REST]
    tasks = protocol.tasks or tuple(sorted(set(labels)))
    if len(tasks) < 2:
        raise InputError(
            f"The protocol {name} names no `tasks`, and so takes those of earlier "
            "recordings. Give those with --earlier FILE, or add `tasks` to it."
        )
    if len({*tasks, *labels}) > MAX_TASKS:
        raise InputError(
            f"With --earlier there would be more than {MAX_TASKS} tasks. Choose --protocol top-up."
        )
    if protocol.runs * protocol.trials_per_task + min(map(labels.count, tasks)) < MIN_TRIALS:
        log.warning("Note: training needs %d trials of each task; this has fewer.", MIN_TRIALS)
    return structs.replace(protocol, tasks=tasks)


def remembering(model: Model, reading: Reading) -> Model:
    """What had to be said about the source now need not be said again to `run`."""
    said = {"names": reading.names, "unit": reading.unit, "events": reading.events}
    return replace(model, reading=structs.replace(model.reading, **said))
