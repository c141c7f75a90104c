"""A result as one self-contained web page."""

import base64
import io
import warnings
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from bci_online.storage import atomic_write
from bci_online.training import plots
from bci_online.training.train import Result
from bci_online.training.verdict import figures, is_good, verdict

_STYLE = {
    "text.parse_math": False,  # names are text, dollar signs included
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def write_report(result: Result, path: Path, sentences: list[str] | None = None) -> None:
    page = report(result, sentences, whole_page=True)
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))


def report(result: Result, sentences: list[str] | None = None, whole_page: bool = False) -> str:
    """HTML, whose styles reach nothing around it."""
    # A name with glyphs that the font lacks makes warnings of no use to the user.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # type: ignore[arg-type]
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
        sections=sections,
    )


def _png(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return base64.b64encode(buffer.getvalue()).decode()
