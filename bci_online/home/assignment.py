"""From a step on the home page to the session that does it."""

from typing import TYPE_CHECKING, Any, NamedTuple

from bci_online.errors import InputError
from bci_online.home.overview import headset_of
from bci_online.home.people import last_screening, new_screening
from bci_online.home.purposes import provide_menu
from bci_online.settings.options import PracticeOptions, RunOptions, StartOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import recall

if TYPE_CHECKING:
    from bci_online.session.session import Session


class Assignment(NamedTuple):
    step: str  # screening, training, practice or use
    person: Profile
    options: StartOptions
    choice: dict[str, Any]  # the options of a new purpose, which are remembered once they work


def make_session(assignment: Assignment, **world: Any) -> "Session":
    """Make the session. `world` replaces parts of its `Environment`. This loads for seconds."""
    from bci_online.session.session import Environment

    step, person, options, choice = assignment
    if not person.file.is_file():
        raise InputError(f"The folder {person.folder} has gone. Put it back, or plug in its disk.")
    environment = Environment(home=options, **world)
    if step == "use":
        from bci_online.decoding.model_file import load_model
        from bci_online.session.use import Use

        typed = recall(person, choice, RunOptions)
        if str(typed.get("menu", "")).isalpha():  # their own copy is what the editor changes
            typed["menu"] = person.folder / f"{typed['menu']}.toml"
        provide_menu(person, typed.get("menu", ""))
        return Use(load_model(person.model), person.model, typed, person, environment)
    if step == "practice":
        from bci_online.session.practice import Practising

        typed = recall(person, {"without_missing": True}, PracticeOptions)
        return Practising(typed, person, environment)
    from bci_online.session.calibration import Calibrating, LearningFromScreening

    typed = headset_of(person) | {"protocol": options.protocol, "overwrite": True}
    if step == "training" and (recording := last_screening(person)):
        return LearningFromScreening(recording, typed, person, environment)
    return Calibrating(new_screening(person), typed, person, environment)
