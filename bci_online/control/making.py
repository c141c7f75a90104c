"""From the settings to a scheme."""

from collections.abc import Mapping

from bci_online.control.asking import ChooseScheme, ScanScheme
from bci_online.control.browsing import Browser
from bci_online.control.menu import WAKE, Item, load_menu
from bci_online.control.schemes import HoldScheme, Scheme, StepScheme
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.errors import InputError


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
    if options.menu:
        browser = Browser((menu := load_menu(options.menu)).options, menu.title)
    else:
        browser = Browser(tuple(Item(label=each) for each in options.offer), bare=True)
    if options.scheme == "scan":
        return ScanScheme(browser, options.step, seconds, options.dwell)
    if any(option.name == WAKE for option in browser.options):
        raise InputError(
            f"{WAKE} is the scheme's own option, and no command. Rename it in --offer."
        )
    return ChooseScheme(browser, options.step, seconds, model.classes, model.answers)
