"""Builds the checkout's own environment, `.venv`, with nothing but Python."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")


def prepare(extra):
    """Install the checkout with `extra`, unless that was done for this pyproject.toml."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs on whatever Python the user has)
        sys.exit("bci-online needs Python 3.11 or later. Install one from python.org.")
    stamp = VENV / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    # The development tools include everything else.
    if any(
        done.is_file() and done.read_text() == wanted for done in (stamp, VENV / "installed-dev")
    ):
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    try:
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        install = [BIN / "python", "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]"]
        install.append("--prefer-binary")  # an older wheel, not a newer release to compile
        subprocess.run(install, cwd=ROOT, stdout=sys.stderr, check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            "The installation failed; see above. Check the network, and that Python has its "
            "venv module (on Debian: apt install python3-venv), then try again. If a package "
            "could not be built, this Python may be too new for it: use the version before."
        )
    stamp.write_text(wanted)
