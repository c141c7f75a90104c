"""Starts a script in a process of its own. `script`, in conftest.py, runs one in the test's."""

import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

SCRIPTS = Path(__file__).parents[2] / "scripts"


class _WindowsProcess(subprocess.Popen):
    """There, `terminate` would kill. Ctrl-Break is the one way to ask one process to end."""

    def __init__(self, *arguments, **options):
        self._wine = hasattr(ctypes.windll.ntdll, "wine_get_version")
        group = 0 if self._wine else subprocess.CREATE_NEW_PROCESS_GROUP
        super().__init__(*arguments, creationflags=group, **options)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def send_signal(self, number):
        if self.poll() is not None:
            return
        if not self._wine:
            os.kill(self.pid, signal.CTRL_BREAK_EVENT)
        else:  # Wine cannot send it, so start the thread that Windows would start
            routine = ctypes.cast(ctypes.windll.kernelbase.CtrlRoutine, ctypes.c_void_p)
            process, event = map(ctypes.c_void_p, (int(self._handle), int(signal.CTRL_BREAK_EVENT)))
            ctypes.windll.kernel32.CreateRemoteThread(process, None, None, routine, event, 0, None)


Process = _WindowsProcess if sys.platform == "win32" else subprocess.Popen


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
