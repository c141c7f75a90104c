import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from loopback import confine_lsl

# Before anything can load pylsl. Child processes inherit both variables.
_scratch = tempfile.TemporaryDirectory(prefix="bci-online-tests-")
confine_lsl(Path(_scratch.name))
os.environ["BCI_ONLINE_HOME"] = _scratch.name

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BCI_ONLINE_DATA", default)).resolve()
    if not folder.is_dir():
        if "BCI_ONLINE_DATA" in os.environ:
            pytest.fail(f"BCI_ONLINE_DATA names {folder}, which is no folder")
        pytest.skip("no public recordings: set BCI_ONLINE_DATA to their folder")
    return folder
