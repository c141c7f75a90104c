import importlib
import re
import sys
from types import SimpleNamespace

import pytest


class Table(dict):
    """A Markdown table's columns, by their headings."""

    def __init__(self, text):
        header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines())
        super().__init__(zip(header, map(list, zip(*rows, strict=True)), strict=True))

    def numbers(self, heading):
        """The first in each cell. `nan` and `inf` are none."""
        return [float(re.match(r"[+-]?[\d.]+", cell)[0]) for cell in self[heading]]


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs a script's `main` with some of its constants changed, and gives what it printed."""

    def run(name, *arguments, **constants):
        module = importlib.import_module(name.removesuffix(".py").replace("/", "."))
        for constant, value in constants.items():
            monkeypatch.setattr(module, constant, value)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        module.main()
        out, err = capsys.readouterr()
        tables = [Table(text) for text in re.findall(r"(?m)(?:^\|.*\n)+", out)]
        return SimpleNamespace(out=out, err=err, tables=tables)

    return run
