"""A study of several recipes over several people."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec

from bci_online.api.keywords import called_with
from bci_online.api.recording import with_folders
from bci_online.decoding.own import with_estimator
from bci_online.errors import InputError
from bci_online.options import FilePath, listed
from bci_online.recordings.moabb_sets import credit, is_name, step
from bci_online.settings.options import STUDY_RECIPES, CompareOptions
from bci_online.studies import compare as scoring
from bci_online.studies.cell import Study
from bci_online.studies.files import CELLS, RANKING, write
from bci_online.studies.summary import Comparison
from bci_online.training.train import Progress

log = logging.getLogger(__name__)


@dataclass
class Comparing(CompareOptions):
    files: FilePath | Iterable[FilePath]
    _: KW_ONLY
    estimators: Mapping[str, Any] | None = None
    progress: Progress | None = None


@called_with(Comparing)
def compare(options: Comparing) -> dict[str, Any]:
    """Score each recipe on each person, and rank the recipes.

    Parameters
    ----------
    files : path or list of paths
        Recordings, folders of them, or names of public sets.
    estimators : dict, optional
        Your own scikit-learn classifiers by name, to rank beside the recipes. See `train`.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    **options
        The options of `bci-online compare`, with `_` for `-`. Files are written only if `out`
        names a folder.

    Returns
    -------
    dict
        What `bci-online compare --json` prints.

    Raises
    ------
    ValueError
        For bad input, or if nothing could be scored.
    """
    files, labels, out = _files(options), options.labels, options.out
    if labels and not labels.is_dir():
        raise InputError(f"--labels {labels} is no folder. Name the one with the label files.")
    recipes = scoring.load_recipes(options.recipe or STUDY_RECIPES)
    for name, estimator in dict(options.estimators or {}).items():
        if name in recipes:
            raise InputError(f"A recipe is called {name} too. Give the estimator another name.")
        recipes[str(name)] = with_estimator(None, estimator)
    sets, told = [*filter(is_name, files)], options.progress or (lambda share: None)
    _note(map(credit, sets))
    people = scoring.find_people(files, options.person, options.test, step(told, 0, 2))
    if options.draws and all(each.test is None for each in people):
        raise InputError("--draws is for scores across sessions. Add --test, or leave it out.")
    _note(each.split for each in people if any(map(is_name, each.train)))
    study = Study(
        reading=options.reading,
        labels=labels and labels.resolve(),
        tasks=options.tasks or (),
        draws=options.draws,
    )
    during = step(told, 1, 2) if sets else told  # fetching a set may take as long as scoring it
    cells = scoring.compare(people, recipes, study, out, options.jobs or -1, options.dask, during)
    failures = [f"{cell.person}, {cell.recipe}: {cell.error}" for cell in cells if cell.error]
    _note(failures)
    if len(failures) == len(cells):
        raise InputError(f"Nothing could be scored. {failures[0]}")
    comparison = Comparison.of(cells)
    if out:
        write(comparison, out)
    return msgspec.json.decode(msgspec.json.encode(comparison))


def _files(options: Comparing) -> list[Path]:
    given = listed(options.files)
    if not all(isinstance(each, str | PathLike) for each in given):
        raise InputError("compare() reads the recordings itself. Give their paths or folders.")
    # A folder of recordings may also hold the tables of the last run.
    own = [(options.out / name).resolve() for name in (CELLS, RANKING) if options.out]
    if files := [path for path in with_folders([*map(Path, given)]) if path.resolve() not in own]:
        return files
    raise InputError("There are no recordings. Give at least one.")


def _note(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        log.warning("Note: %s", note)
