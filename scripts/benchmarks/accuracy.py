"""Trial accuracy on the Graz sets, beside the offline peers.

python scripts/benchmarks/accuracy.py
"""

from collections import defaultdict

import numpy as np
from joblib import Parallel, delayed

from bci_online.decoding.recipe import load_recipe
from bci_online.training.calibration import prepare
from bci_online.training.evaluate import evaluate
from bci_online.training.fitting import fit
from scripts.benchmarks.offline_peers import PEERS
from scripts.benchmarks.public_sets import SETS
from scripts.benchmarks.tables import print_table

DEFAULT = load_recipe()


def ours(recipe):
    def right(fitted, tested):
        scores = evaluate(fit(prepare(fitted, recipe), recipe), tested).scores
        return round(scores.accuracy * scores.trials), scores.trials

    return right


def main():
    methods = {"bci-online, causal": ours(DEFAULT), **PEERS}
    jobs = [(name, method, split) for name in SETS for split in SETS[name]() for method in methods]
    counts = Parallel(-1)(delayed(methods[method])(*split) for _, method, split in jobs)
    totals = defaultdict(lambda: np.zeros(2))
    for (name, method, _), count in zip(jobs, counts, strict=True):
        totals[method, name] += count
    rows = [[m, *(f"{100 * np.divide(*totals[m, s]):.1f}" for s in SETS)] for m in methods]
    print_table(["Accuracy, %", *SETS], rows)


if __name__ == "__main__":
    main()
