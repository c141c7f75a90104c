"""A launcher, which runs `bci-online start` at a double click on the desktop, or at the login."""

import hashlib
import os
import plistlib
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path

import platformdirs

from bci_online.errors import InputError
from bci_online.storage import atomic_write

_ICON = Path(__file__).parents[1] / "console" / "static" / "icon.svg"


def make_launcher(folder: Path, options: Sequence[str], at_login: bool = False) -> Path:
    """Write a launcher for the people in `folder`, and return its path.

    It replaces that folder's earlier launcher, and no other file. `options` are further
    arguments of `bci-online start`. With `at_login`, it lies where the system runs it then.
    """
    command = [sys.executable, "-m", "bci_online", "start", str(folder)]
    for flag, word in pairwise(["", *options]):  # it will run in another folder than this one
        is_file = flag == "--protocol" and Path(word).is_file()
        command.append(str(Path(word).resolve()) if is_file else word)
    for word in command:
        if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", word):
            raise InputError(f"A launcher cannot hold the name {word!r}. Rename it.")
    mark = f"Made by bci-online for folder {hashlib.sha256(os.fsencode(folder)).hexdigest()[:24]}"
    places = [desktop] if (desktop := _desktop()) else []
    if sys.platform == "win32":
        suffix, text = ".cmd", _batch_file(command, mark)
    elif sys.platform == "darwin":  # an application would not run again at a second click
        suffix, text = ".command", f"#!/bin/sh\n# {mark}\nexec {shlex.join(command)}\n"
    else:
        suffix, text = ".desktop", _desktop_entry(command, mark, folder)
        places.append(platformdirs.user_applications_path())
    if at_login:
        desktop, places = None, [_login_folder()]
    if at_login and sys.platform == "darwin":
        agent = {
            "Label": f"bci-online.{mark[-24:]}",
            "ProgramArguments": command,
            "RunAtLoad": True,
        }
        suffix, text = ".plist", f"{plistlib.dumps(agent).decode()}<!-- {mark} -->\n"
    stem = "-".join(["bci-online", *re.findall(r"\w+", folder.name[:40])])
    made = [_write(place, stem, suffix, text, mark) for place in places or [Path.home()]]
    if desktop and suffix == ".desktop":  # or GNOME asks for "Allow Launching" first
        with suppress(OSError, subprocess.TimeoutExpired):
            trust = ["gio", "set", str(made[0]), "metadata::trusted", "true"]
            subprocess.run(trust, capture_output=True, timeout=5)
    return made[0]


def _write(place: Path, stem: str, suffix: str, text: str, mark: str) -> Path:
    def is_ours(path: Path) -> bool:
        with suppress(OSError):
            return path.is_file() and not path.is_symlink() and mark.encode() in path.read_bytes()
        return False

    paths = (place / (f"{stem}-{n}{suffix}" if n > 1 else stem + suffix) for n in count(1))
    try:
        place.mkdir(parents=True, exist_ok=True)
        path = next(filter(is_ours, sorted(place.glob(f"*{suffix}"))), None)
        path = path or next(each for each in paths if not os.path.lexists(each))
        with atomic_write(path) as file:
            file.write(text.encode())
        path.chmod(0o644 if suffix == ".plist" else 0o755)
    except (OSError, InputError):
        raise InputError(
            f"Cannot make a launcher in {place}. Check that it is a folder that you can write to."
        ) from None
    return path


def _login_folder() -> Path:
    if sys.platform == "win32":
        return platformdirs.user_applications_path() / "Startup"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "LaunchAgents"
    return platformdirs.user_config_path() / "autostart"


def _desktop() -> Path | None:
    """The desktop's folder, or None if this user has none."""
    desktop = platformdirs.user_desktop_path()
    return desktop if desktop.is_dir() and desktop != Path.home() else None


def _desktop_entry(command: list[str], mark: str, folder: Path) -> str:
    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w/.:-]+", word):
            return word
        return '"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("%", "%%") + '"'

    if "%" in command[0]:  # GLib looks for the program before it makes % of %%
        command = ["env", *command]
    entry = {
        "Type": "Application",
        "Name": f"bci-online ({folder.name})",
        "Comment": f"Open the home page for the people in {folder}",
        "Exec": " ".join(map(quoted, command)),
        "Icon": str(_ICON),
        "Terminal": "false",
        "Categories": "Utility;Accessibility;",
    }
    lines = "".join(f"{key}={value}\n" for key, value in entry.items()).replace("\\", "\\\\")
    return f"[Desktop Entry]\n# {mark}\n{lines}"


def _batch_file(command: list[str], mark: str) -> str:
    """Its window stays open after a failure, so that the error can be read."""

    def quoted(word: str) -> str:
        word = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
        return '"' + word.replace('"', '""').replace("%", "%%") + '"'

    if not "".join(words := command[3:]).isascii():  # so that no code page can spoil them
        code = f"import sys; from bci_online.cli import main; sys.argv[1:] = {words!a}; main()"
        command = [command[0], "-c", code]
    lines = [
        "@echo off",
        f"rem {mark}",
        "setlocal DisableDelayedExpansion",
        "chcp 65001 >nul",  # UTF-8, for Python's own path
        "title bci-online",
        " ".join(map(quoted, command)),
        "if not %errorlevel% == 0 pause",
    ]
    return "\r\n".join([*lines, ""])
