import re
import shlex
import sys

import pytest

from tests.support.running import Running, start_script

# Building `.venv` takes minutes and the network, so the tests' own environment stands in for it.
BUILT = "import environment as e; e.prepare = print; e.BIN = e.Path(sys.executable).parent"


def test_run_passes_its_arguments_and_the_exit_code():
    with start_script("run.py", "inspect", "absent.gdf", before=BUILT) as run:
        assert "absent.gdf" in run.communicate()[1]
    assert run.returncode == 2


def test_the_environment_is_built_from_wheels_where_there_are_any(tmp_path, monkeypatch):
    import environment

    calls = []
    monkeypatch.setattr(environment, "VENV", tmp_path)
    monkeypatch.setattr(environment.venv, "create", lambda *_, **__: None)
    monkeypatch.setattr(environment.subprocess, "run", lambda command, **_: calls.append(command))
    for _ in range(2):
        environment.prepare("wheelchair")
    assert ["--prefer-binary" in command for command in calls] == [True]


def test_check_runs_each_tool_and_names_those_that_failed():
    # The tools would run these very tests. Their stand-in says what it was given.
    tools = "import subprocess; subprocess.call = lambda c, cwd: print(c) or c[0].name == 'mypy'"
    no_install = "import tests.support.browser as b; b.find_browser = lambda: True"
    with start_script(
        "check.py", "--quick", "-x", before=f"{BUILT}; {tools}; {no_install}"
    ) as check:
        out, err = check.communicate()
    assert re.findall(r"(?m)^\$ (\S+)", out) == ["ruff", "ruff", "mypy", "lint-imports", "pytest"]
    assert "'not slow', '-x']" in out and (check.returncode, err) == (1, "Failed: mypy\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_emulated_cyton_works_with_the_options_it_prints(tmp_path):
    with start_script("cyton_emulator.py", tmp_path / "cyton") as board:
        try:
            with Running("run", "simulator", *shlex.split(board.stdout.readline())) as service:
                service.next(lambda message: message["sample"] > 1000, state="ok")
                print("right", file=board.stdin, flush=True)
                service.next(command="right")
        finally:
            board.terminate()
            board.wait(30)
    assert board.returncode == 0 and not list(tmp_path.iterdir())
