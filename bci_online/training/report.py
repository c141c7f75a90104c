"""A result as one self-contained web page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure

from bci_online.storage import atomic_write
from bci_online.training import plots, spectra
from bci_online.training.train import Result
from bci_online.training.verdict import RANKING_NOTE, figures, is_good, ranking_table, verdict

HOW_TO_READ = plots.task_against_rest.__doc__
_STYLE = {
    "text.parse_math": False,  # names are text, dollar signs included
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


class Explanation(NamedTuple):
    task: str
    sentence: str  # which electrodes matter
    warnings: list[str]
    picture: bytes  # PNG


def write_report(result: Result, path: Path, sentences: list[str] | None = None) -> None:
    page = report(result, sentences, whole_page=True)
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))


def report(result: Result, sentences: list[str] | None = None, whole_page: bool = False) -> str:
    """HTML, whose styles reach nothing around it."""
    with _drawing():
        sections = [
            {"title": title, "caption": plot.__doc__, "image": _png(figure)}
            for title, plot in plots.SECTIONS.items()
            if (figure := plot(result))
        ]
    template = files(__package__).joinpath("report.html").read_text("utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        whole_page=whole_page,
        result=result,
        scored=result.model.classes[: len(result.scores.confusion)],
        verdict=sentences or verdict(result),
        good=is_good(result),
        figures=figures(result),
        notes=dict.fromkeys([*result.notes, *(n for r in result.recordings for n in r.notes)]),
        ranking=ranking_table(result),
        ranking_note=RANKING_NOTE,
        how_to_read=HOW_TO_READ,
        tasks=explain(result),
        sections=sections,
        base64=lambda png: base64.b64encode(png).decode(),
    )


def explain(result: Result) -> list[Explanation]:
    """Every task that was recorded, also those that the model does not use."""
    with _drawing():
        return [
            Explanation(
                each.task,
                each.sentence,
                spectra.warnings(result.shown, [each.task]),
                _png(plots.task_against_rest(each)),
            )
            for each in spectra.contrasts(result.shown)
        ]


@contextmanager
def _drawing() -> Iterator[None]:
    # A name with glyphs that the font lacks makes warnings of no use to the user.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
        yield


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=1300 / figure.get_figwidth())
    return buffer.getvalue()
