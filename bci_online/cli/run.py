"""`bci-online run` and `demo`"""

from typing import Annotated, Any

from bci_online.cli.options import ModelPath, SourceName, UsualSource, flag, with_options
from bci_online.options import items
from bci_online.settings.options import RunOptions


@with_options(RunOptions)
def run(
    model: ModelPath,
    source: UsualSource = None,
    afresh: Annotated[
        bool, flag("--afresh", "With --source: forget the settings that are not typed now.")
    ] = False,
    **typed: Any,
) -> None:
    """Decode a source, and publish commands."""
    from bci_online.cli.sessions import run_in_terminal
    from bci_online.decoding.model_file import load_model
    from bci_online.session.use import Use
    from bci_online.settings.profile import Profile
    from bci_online.settings.remembered import recall

    typed = recall(profile := Profile(model), {"source": source, **typed}, RunOptions, afresh)
    fitted = load_model(model, items(typed.get("trust", ())))
    run_in_terminal(Use(fitted, model, typed, profile, afresh=afresh), browse=False)


@with_options(RunOptions)
def demo(
    source: SourceName = "simulator",
    no_browser: Annotated[bool, flag("--no-browser", "Do not open the console.")] = False,
    **typed: Any,
) -> None:
    """Steer with a simulated participant, in the console."""
    from bci_online.cli.sessions import run_in_terminal
    from bci_online.decoding.model_file import load_model
    from bci_online.session.use import Use
    from bci_online.storage import bundled

    model, typed = bundled("models") / "simulator.bci", typed | {"source": source, "console": True}
    run_in_terminal(Use(load_model(model), model, typed), browse=not no_browser)
