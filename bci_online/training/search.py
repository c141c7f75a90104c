"""Chooses among a recipe's alternatives, from the calibration alone."""

from functools import partial
from itertools import product

from msgspec.structs import replace

from bci_online.decoding.recipe import Recipe
from bci_online.training.calibration import Calibration
from bci_online.training.fitting import fit
from bci_online.training.scores import answers
from bci_online.training.validation import cross_validate


def candidates(recipe: Recipe) -> list[Recipe]:
    """Every combination that the recipe's search allows."""
    if not (search := recipe.search):
        return [recipe]
    return [
        replace(
            recipe, filters=replace(recipe.filters, bands=b), window=w, classifier=c, search=None
        )
        for b, w, c in product(
            search.bands or [recipe.filters.bands],
            search.windows or [recipe.window],
            search.classifiers or [recipe.classifier],
        )
    ]


def choose(calibration: Calibration, recipe: Recipe) -> Recipe:
    """The candidate that cross-validates best on what is available; the first of equals."""

    def correct(candidate: Recipe) -> int:
        quick = replace(candidate, decisions_per_second=min(4.0, recipe.decisions_per_second))
        replay = cross_validate(calibration, quick.window, partial(fit, recipe=quick))
        return int((answers(replay) == replay.labels).sum())

    options = candidates(recipe)
    return max(options, key=correct) if len(options) > 1 else options[0]
