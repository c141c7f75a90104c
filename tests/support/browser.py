"""Finds a Chromium for the console's tests and benchmarks. It needs the standard library only."""

import os
import shutil
from pathlib import Path

REMEDY = (
    "Install Chromium, Chrome or Edge (on Debian: apt install chromium), "
    "or set BCI_ONLINE_BROWSER to its program."
)
FLAGS = ("--disable-background-networking", "--disable-component-update", "--no-pings")

_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_COMMANDS += ("microsoft-edge", "msedge")
_MAC_APPS = ("Chromium", "Google Chrome", "Microsoft Edge")
_WINDOWS_PROGRAMS = (
    "Chromium/Application/chrome.exe",
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
)
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")


def find_browser() -> str | None:
    """The program that BCI_ONLINE_BROWSER names, or else the first in a usual place."""
    if chosen := os.environ.get("BCI_ONLINE_BROWSER"):
        return shutil.which(chosen)
    mac = [
        folder / f"{app}.app/Contents/MacOS/{app}"
        for folder in (Path("/Applications"), Path.home() / "Applications")
        for app in _MAC_APPS
    ]
    windows = [
        Path(folder, program)
        for folder in filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
        for program in _WINDOWS_PROGRAMS
    ]
    return next(filter(None, map(shutil.which, map(str, (*_COMMANDS, *mac, *windows)))), None)


def photograph(page, name):
    """Keep a screenshot, if BCI_ONLINE_PICTURES names a folder for those."""
    if folder := os.environ.get("BCI_ONLINE_PICTURES"):
        page.screenshot(path=Path(folder, f"{name}.png"))
