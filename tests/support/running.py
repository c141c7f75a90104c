"""Starts a script in a process of its own. `script`, in conftest.py, runs one in the test's."""

import subprocess
import sys
from pathlib import Path

SCRIPTS = Path(__file__).parents[2] / "scripts"


def start_script(name, *arguments, before=""):
    """With pipes, as `python scripts/NAME` but for the code `before`."""
    code = f"""if True:
        import runpy, signal, sys
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        sys.path[0] = {str(SCRIPTS)!r}
        {before}
        runpy.run_path({str(SCRIPTS / name)!r}, run_name="__main__")
    """
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], text=True, **pipes)
