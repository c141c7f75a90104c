"""The default recipe's live decision in one kernel call.

After 30 ms of sleep the caches are cold, and the calls between the pipeline's parts cost more than
their arithmetic. This runs the same kernels on the same state, without those calls.
"""

import numpy as np

from bci_online.compiling import kernel
from bci_online.control.check import check_chunk
from bci_online.control.evidence import accumulate
from bci_online.decoding.bands import extend
from bci_online.decoding.classifiers import Linear, softmax
from bci_online.decoding.features import Katz, tame_katz
from bci_online.decoding.model import Model


def settings(model: Model) -> tuple | None:
    """What `decide` needs of a model, if that is one of plain Katz features and linear scores."""
    recipe = model.recipe
    match recipe.filters.reference, recipe.features, recipe.classifier:
        case "none", [Katz(pairs="none", sub_window=None, on_channels=None) as katz], Linear():
            window, dt = recipe.samples(model.rate)[0], katz.time_scale / model.rate
            return window, dt, katz.log, model.classifier["weights"], model.classifier["bias"]
    return None


@kernel
def decide(
    chunk: np.ndarray, model: tuple, check: tuple, bands: tuple, centre: np.ndarray, evidence: tuple
) -> tuple[np.ndarray, np.ndarray, bool, bool, int]:
    """Features, probabilities, whether all of `chunk` and its last window are clean, the intent."""
    window, dt, log, weights, bias = model
    signal, clean, finite = check_chunk(chunk, *check)
    components, end = extend(signal, *bands)
    features = tame_katz(components, np.array([end]), window, dt, log)
    probabilities = softmax(features - centre, weights, bias)
    if not finite[-1]:
        probabilities[:] = np.nan
    _, intent = accumulate(probabilities, clean[-1:], *evidence)
    return features, probabilities, clean.all(), clean[-1], intent
