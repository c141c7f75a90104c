"""`bci-online calibrate` and `practice`"""

from pathlib import Path
from typing import Annotated, Any

from bci_online.api.options import CalibrateOptions, PracticeOptions, SourceOptions
from bci_online.cli.options import ModelPath, SourceName, UsualSource, option, with_options
from bci_online.options import options_of


@with_options(CalibrateOptions)
def calibrate(
    source: SourceName,
    out: Annotated[Path, option("FILE.xdf", "The recording to write.")],
    **typed: Any,
) -> None:
    """Check the signal, show cues with feedback, record, and train."""
    from bci_online.api import coaching
    from bci_online.cli import prompter
    from bci_online.coaching.setup import Setup
    from bci_online.storage import check_outputs

    options = CalibrateOptions(**typed)
    check_outputs([out])
    model = options.model or out.with_suffix(".bci")
    setup = Setup(model, {"source": source, **typed}, options_of(SourceOptions))
    coaching.calibrate(source, out, options, setup, prompter)


@with_options(PracticeOptions)
def practice(model: ModelPath, source: UsualSource = None, **typed: Any) -> None:
    """Do a short round with feedback, which the model learns from."""
    from bci_online.api import coaching
    from bci_online.cli import prompter
    from bci_online.coaching.setup import Setup

    setup = Setup(model, {"source": source, **typed}, options_of(SourceOptions))
    typed = setup.recall(options_of(PracticeOptions))
    coaching.practice(typed.pop("source"), PracticeOptions(**typed), setup, prompter)
