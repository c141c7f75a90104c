"""Runs `bci-online` with the given arguments, building its environment on the first call."""

import os
import signal
import subprocess
import sys

from environment import BIN, prepare

prepare("wheelchair")
command = [str(BIN / "python"), "-m", "bci_online", *sys.argv[1:]]
if os.name != "nt":
    os.execv(command[0], command)  # so that signals reach the service itself
signal.signal(signal.SIGINT, lambda *_: None)  # the service gets Ctrl-C too, and ends cleanly
sys.exit(subprocess.call(command))
