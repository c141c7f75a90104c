"""Real failures, from a command that is added for the purpose."""

import subprocess
import sys

import pytest

PROGRAM = """
import os, joblib, numpy
from bci_online.cli import main
from bci_online.cli.app import app

@app.command()
def work():
    {}

main()
"""


@pytest.mark.parametrize(
    ("work", "code", "words"),
    [
        ("numpy.ones(1 << 58)", 2, "Memory ran out. Close other programs"),
        ("joblib.Parallel(2)([joblib.delayed(os._exit)(9)] * 2)", 2, "killed, most likely because"),
        ("1 / 0", 1, "ZeroDivisionError"),
    ],
)
def test_only_a_lack_of_memory_is_put_into_words(work, code, words):
    command = [sys.executable, "-c", PROGRAM.format(work), "work"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (code, code == 1)
    assert words in done.stderr
