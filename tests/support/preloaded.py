"""What most commands load before they begin. Importing it also compiles the service's kernels."""

import gc
from importlib import import_module
from pathlib import Path

from typer.testing import CliRunner

from bci_online.cli.app import app
from bci_online.control.pipeline import warm_up
from bci_online.decoding.model_file import load_model

OURS = """cli.sessions cli.prompter console.console home.start session.use session.practice
session.calibration training.train training.evaluate recordings.summary receivers.loop"""
OTHERS = """tests.support.senders mne.io pandas scipy.signal sklearn.discriminant_analysis
sklearn.linear_model matplotlib.figure filelock charset_normalizer"""

for name in [*(f"bci_online.{each}" for each in OURS.split()), *OTHERS.split()]:
    import_module(name)
CliRunner().invoke(app, ["run", "--help"])  # typer loads much only once it parses
warm_up(load_model(Path("simulator")), may_slow=False)
gc.freeze()  # or each fork's collector would copy all this memory
