"""What the closed-loop benchmarks share: the people, and the rows of their tables."""

import math
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from msgspec import structs
from threadpoolctl import threadpool_limits

from bci_online.decoding.recipe import load_recipe
from bci_online.training.train import train
from scripts.benchmarks.public_sets import cohort

RECIPE = load_recipe()
PER_SECOND = 8  # decisions in the long runs, which are enough for questions of 2.5 s


def thinned(model):
    return replace(model, recipe=structs.replace(model.recipe, decisions_per_second=PER_SECOND))


def for_each_person(work):
    """The people, and what `work` finds from a training and its test parts."""

    def trained(case):
        fitted, tested = case.read()
        with threadpool_limits(1):
            return work(train(fitted, RECIPE), tested)

    cases = [case for case in cohort() if case.group != "PhysioNet"]  # it has too few trials
    return cases, np.array(Parallel(-1)(map(delayed(trained), cases)))


def rows_of(cases, found, medians, form=".0f"):
    """One for each person and group. A group has the mean, or for some columns their `medians`."""
    for group in dict.fromkeys(case.group for case in cases):
        own = [index for index, case in enumerate(cases) if case.group == group]
        known = np.ma.masked_invalid(found[own])
        summary = known.mean(axis=0).filled(math.nan)
        summary[medians] = np.ma.median(known, axis=0).filled(math.nan)[medians]
        for name, values in [*((cases[i].name, found[i]) for i in own), (f"**{group}**", summary)]:
            forms = np.broadcast_to(form, len(values))
            yield [name, *(cell.replace("nan", "–") for cell in map(format, values, forms))]
