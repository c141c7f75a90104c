"""What the tests of the console and of `calibrate` share."""

import os
import shutil
import sys
from contextlib import suppress

import psutil
import pytest
import pyxdf

from tests.support.running import wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals or signals")
xvfb = pytest.mark.skipif(
    sys.platform != "linux" or not (shutil.which("Xvfb") or os.environ.get("CI")),
    reason="needs Xvfb",
)
two_hosts = pytest.mark.skipif(
    sys.platform != "linux" or os.geteuid() != 0, reason="only root on Linux can rename a host"
)


def needs(*programs):
    is_there = all(map(shutil.which, programs)) or os.environ.get("CI")
    return pytest.mark.skipif(not is_there, reason=f"needs {' and '.join(programs)}")


def end(command, signal=None):
    """The exit code of a `Running`, which must leave no process and no traceback."""
    family = []
    if signal:
        family = psutil.Process(command.process.pid).children(recursive=True)
        command.process.send_signal(signal)
    code = command.wait()
    wait_for(lambda: not any(map(_runs, family)), explain=lambda: family)
    assert "Traceback" not in command.errors + command.output
    return code


def _runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def resume(page):
    """As a person does in the console."""
    page.get_by_role("button", name="Resume", exact=True).click()
    page.get_by_role("button", name="Yes, resume").click()


def write_protocol(folder, **fields):
    """A protocol that is as short as training allows, but for `fields`."""
    short = {"version": 1, "tasks": ["left", "right"], "runs": 1, "trials_per_task": 5}
    short |= {"ready_seconds": 0.2, "task_seconds": 2, "pause_seconds": [0.4, 0.6]}
    short |= {"rest_seconds": 0}
    path = folder / "protocol.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in (short | fields).items()))
    return path


def _toml(value):
    return repr(value).lower() if isinstance(value, bool) else repr(value)


def streams(path):
    """An XDF file's streams by their type, as pyxdf reads them."""
    loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["type"][0]: stream for stream in loaded}
