"""Release 1.0's own code, taken from the history, to hold the present code against."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

COMMIT = "a3c3979"
ROOT = Path(__file__).parents[2]
FOLDER = ROOT / ".release" / COMMIT  # kept, so that its kernels are compiled only once


def environment():
    """One in which `bci_online` is the release's. It raises LookupError without the history."""
    if not FOLDER.is_dir():
        try:
            archive = subprocess.check_output(["git", "archive", "--format=zip", COMMIT], cwd=ROOT)
        except (OSError, subprocess.CalledProcessError):
            raise LookupError(f"Release 1.0 needs a git clone that has commit {COMMIT}.") from None
        FOLDER.parent.mkdir(exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=FOLDER.parent))
        zipfile.ZipFile(io.BytesIO(archive)).extractall(unpacked)
        try:
            unpacked.rename(FOLDER)
        except OSError:  # another process was quicker
            shutil.rmtree(unpacked)
    return os.environ | {"PYTHONPATH": str(FOLDER), "PYTHONSAFEPATH": "1"}


def released(*arguments, **options):
    """Run the release's Python with `arguments`, and give the finished process."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment(), capture_output=True, text=True, **options)
