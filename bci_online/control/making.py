"""From the settings to a scheme."""

from collections.abc import Mapping

from bci_online.control.asking import WAKE, ChooseScheme
from bci_online.control.scanning import Scan
from bci_online.control.schemes import HoldScheme, Scheme, StepScheme
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.errors import InputError

SHORTEST_PICK = 0.25  # seconds, so that no receiver can miss one


def make_scheme(model: ModelData, commands: Mapping[str, str], options: SchemeOptions) -> Scheme:
    """`commands` has one for each of the model's tasks."""
    seconds = model.recipe.samples(model.rate)[1] / model.rate
    of_tasks = [commands[task] for task in model.tasks]
    if options.scheme == "hold":
        return HoldScheme(of_tasks)
    if options.scheme == "step":
        return StepScheme(of_tasks, options.step, seconds)
    if REST not in model.classes:
        raise InputError(
            f"--scheme {options.scheme} tells imagining from rest, and this model has no rest "
            "class. Train one on recordings with rest between the trials, or choose --scheme step."
        )
    if options.scheme == "scan":
        return Scan(options.offer, options.step, seconds, options.dwell)
    if WAKE in options.offer:
        raise InputError(
            f"{WAKE} is the scheme's own option, and no command. Rename it in --offer."
        )
    step = max(options.step, SHORTEST_PICK + seconds)
    return ChooseScheme(options.offer, step, seconds, model.classes)
