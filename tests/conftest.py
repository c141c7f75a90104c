import gc
import os
import tempfile
from contextlib import ExitStack, closing
from itertools import filterfalse
from pathlib import Path

import pytest
from hypothesis import settings

from bci_online.settings.profile import Profile
from tests.support import forks
from tests.support.loopback import confine_dds, confine_lsl
from tests.support.release import COMMITS, environment, released
from tests.support.running import run_command

# Before anything can load pylsl or cyclonedds. Child processes inherit the variables.
_scratch = tempfile.TemporaryDirectory(prefix="bci-online-tests-")
confine_lsl()
confine_dds()
os.environ["BCI_ONLINE_HOME"] = _scratch.name
os.environ["PULSE_SERVER"] = "unix:none"  # so that no test rings in the room
forks.enable()

REAL_TIME = ("acquisition", "receivers", "service")  # folders whose slow tests mostly wait

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if {"data", "browser", "release"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Two workers begin with the tests that wait in real time, while the others compute.

    xdist deals each worker an equal stretch. Left to the end, those tests would idle the cores.
    """
    waiting = [i for i in items if i.get_closest_marker("slow") and i.path.parent.name in REAL_TIME]
    others = list(filterfalse(set(waiting).__contains__, items))
    first, second = waiting[: len(waiting) // 2], waiting[len(waiting) // 2 :]
    stretch = len(items) // int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    filler = max(0, stretch - len(first))
    items[:] = [*first, *others[:filler], *second, *others[filler:]]


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all that has been imported
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _no_remembered_latch():
    """Every test shares the bundled model, and its safeguards are taken with any source."""
    Profile(Path("simulator")).file.unlink(missing_ok=True)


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


@pytest.fixture(scope="session")
def release():
    """Runs Python with the code of a `release`, by default 1.0."""
    try:
        for name in COMMITS:
            environment(name)
    except LookupError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    return released


@pytest.fixture(scope="session")
def model():
    """The bundled model of the simulated participant."""
    from bci_online.decoding.model_file import load_model

    return load_model(Path("simulator"))


@pytest.fixture
def own():
    """Closes whatever it is given, when the test ends."""
    with ExitStack() as stack:
        yield lambda resource: stack.enter_context(closing(resource))


@pytest.fixture
def cli(tmp_path):
    """Runs `bci-online` in a scratch folder, and holds it to the expected exit code."""

    def run(*arguments, code=0):
        done = run_command(*arguments, cwd=tmp_path)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stderr
        return done

    return run
