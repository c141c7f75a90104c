"""Runs `bci-online` and the scripts in processes of their own, and waits for them."""

import ctypes
import json
import os
import re
import select
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import zmq

from tests.support import forks

COMMAND = [sys.executable, "-m", "bci_online"]
PATIENCE = 90  # seconds: a start on a busy machine is slow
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


def start_command(words, program=COMMAND, env=os.environ, **popen):
    """With pipes. It is a fork, unless `program`, `env` or `popen` needs a new interpreter."""
    if env.get("BROWSER") == os.environ.get("BROWSER"):  # the person's own stays shut
        env = env | {"BROWSER": f'"{sys.executable}" -c "" %s'}
    if program is COMMAND and popen.keys() <= {"cwd"} and forks.can_fork(env):
        return forks.ForkedCommand(words, env, **popen)
    return Process(
        [*program, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=env | {"PYTHONUTF8": "1"},
        **{"stdin": subprocess.DEVNULL} | popen,
    )


def run_command(*arguments, **options):
    """Run `bci-online` to its end, as `subprocess.run` would."""
    process = start_command([*map(str, arguments)], **options)
    with process.stdout, process.stderr, ThreadPoolExecutor() as readers:
        try:
            texts = readers.map(lambda pipe: pipe.read(), [process.stdout, process.stderr])
            return subprocess.CompletedProcess(arguments, process.wait(), *texts)
        finally:
            process.kill()


def wait_for(condition, timeout=PATIENCE, explain=lambda: ""):
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up after {timeout} s. {explain()}")
        time.sleep(0.01)
    return value


class Running:
    """`bci-online` with `arguments`: all that it prints and, if a service, publishes."""

    program = COMMAND

    def __init__(
        self, *arguments, address="tcp://127.0.0.1:*", listen=True, env=os.environ, **popen
    ):
        serves = arguments[0] in ("run", "demo")
        words = [*map(str, arguments), *["--zmq", address] * serves]
        self.process = start_command(words, self.program, env, **popen)
        self.output, self.errors, self.messages = "", "", []
        self.heard = []  # each line of `errors`, after the wall clock's time at which it came
        self._closed, self._threads = False, []
        self._start(self._read_errors)
        self._start(self._read_output)
        if serves:
            self.address = self.said(r"Publishing on (\S+)\.\n")[1]
            if listen:
                self._start(self._listen)

    def said(self, pattern, timeout=PATIENCE):
        """Wait for standard error to match."""

        def found():
            is_open = self._threads[0].is_alive()
            if not (match := re.search(pattern, self.errors)) and not is_open:
                raise EOFError(f"It ended without saying {pattern}. {self.errors}")
            return match

        return wait_for(found, timeout, lambda: self.errors)

    @property
    def url(self):
        """The console's."""
        return self.said(r"http://127\S+")[0]

    def next(self, condition=lambda message: True, timeout=PATIENCE, **fields):
        """Wait for a new message that has these fields and meets the condition."""
        start = len(self.messages)

        def found():
            nonlocal start
            start += len(new := self.messages[start:])
            fitting = (m for m in new if fields.items() <= m.items())
            return next(filter(condition, fitting), None)

        return wait_for(found, timeout, lambda: f"{self.messages[-1:]} {self.errors}")

    def acquisition(self):
        """The acquisition process."""

        def found():
            children = psutil.Process(self.process.pid).children()
            alive = (child for child in children if child.status() != psutil.STATUS_ZOMBIE)
            return next(
                (child for child in alive if "spawn_main" in " ".join(child.cmdline())), None
            )

        return wait_for(found)

    def wait(self, timeout=PATIENCE):
        """The exit code, once all that was said has been read."""
        code = self.process.wait(timeout)
        self._closed = True
        for thread in self._threads:
            thread.join(10)
        return code

    def close(self):
        self.process.terminate()
        try:
            self.wait(15)
        finally:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, kind, error, trace):
        if error:
            error.add_note(self.errors + self.output)
        self.close()

    def _start(self, work):
        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def _read_errors(self):
        with self.process.stderr as lines:
            for line in lines:
                self.heard.append((time.time(), line))
                self.errors += line

    def _read_output(self):
        with self.process.stdout as lines:
            self.output = lines.read()

    def _listen(self):
        with zmq.Context.instance().socket(zmq.SUB) as listener:
            listener.linger = 0
            listener.connect(self.address)
            listener.subscribe(b"")
            while (ready := listener.poll(100)) or not self._closed:
                if ready:
                    self.messages.append(json.loads(listener.recv(), parse_constant=_not_json))


class Terminal:
    """`bci-online` with `arguments` in a terminal's window: a pseudo-terminal that controls it."""

    def __init__(self, *arguments):
        self._master, slave = os.openpty()
        code = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"
        command = [sys.executable, "-c", code, *COMMAND, *map(str, arguments)]
        self.process = subprocess.Popen(command, stdin=slave)
        os.close(slave)
        self.shown, self._open = "", True
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def said(self, pattern):
        wait_for(
            lambda: re.search(pattern, self.shown) or not self._thread.is_alive(),
            explain=lambda: self.shown,
        )
        if not (match := re.search(pattern, self.shown)):
            raise EOFError(f"It ended without showing {pattern}. {self.shown}")
        return match

    def type(self, text):
        os.write(self._master, text.encode())

    def resize(self, lines):
        import termios

        termios.tcsetwinsize(self._master, (lines, 80))

    def close_window(self):
        if self._open:
            self._open = False
            self._thread.join()
            os.close(self._master)

    def close(self):
        self.close_window()
        try:
            self.process.wait(15)
        finally:
            self.process.kill()

    def _read(self):
        with suppress(OSError):  # the command has ended
            while self._open:
                if select.select([self._master], [], [], 0.05)[0]:
                    self.shown += os.read(self._master, 4096).decode(errors="replace")


def _not_json(constant):
    raise ValueError(f"{constant} is not strict JSON")
