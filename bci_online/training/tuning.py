"""Sets the thresholds: the lowest that keep false commands within what the user can bear."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from bci_online.control.evidence import STRICTEST, Evidence, shifted, spread
from bci_online.decoding.model import Thresholds
from bci_online.training.replay import Replay
from bci_online.training.scores import control, onsets

ODDS = np.linspace(1, STRICTEST, 34)  # the onsets that are tried, as log-odds
BLUR = 2.5  # steps of ODDS
RELEASE = 1.0  # log-odds below the onset
LONG_SECONDS = 5.0  # of moving at rest, which count as one false command
THRIFT = 0.1  # of the trials: what a rise of the onset by one must gain, or allowance lies unspent

# Most people have one false command a minute near the same onset, and fewer at the same pace above
# it. That counts as so many minutes of their own rest, of which a calibration holds only a few.
USUAL_ODDS, USUAL_FALL, USUAL_MINUTES = 2.3, 0.65, 5.0


@dataclass(frozen=True)
class Curve:
    """The trade of hits against false commands, over `ODDS`."""

    hits: np.ndarray
    wrong: np.ndarray
    false_per_minute: np.ndarray


def _thresholds(odds: float) -> Thresholds:
    onset = round(shifted(0.5, -odds), 4)
    return Thresholds(onset=onset, release=round(shifted(onset, RELEASE), 4))


def with_thresholds(replay: Replay, thresholds: Thresholds) -> Replay:
    """`replay`, with the intents that these thresholds give."""
    evidence = Evidence(thresholds, len(replay.tasks), replay.step)
    return replace(replay, intents=evidence.push(replay.probabilities, replay.clean))


def curve(replay: Replay, weights: np.ndarray | float = 1.0) -> Curve:
    """A calibration has only a few false commands, so neighbouring thresholds share counts."""
    from scipy.ndimage import gaussian_filter1d  # late, as `evaluate` has no need of SciPy
    from scipy.optimize import isotonic_regression

    resting = replay.free * weights
    rows = []
    for odds in ODDS:
        tried = with_thresholds(replay, _thresholds(odds))
        found = control(tried)
        false, moving = resting[onsets(tried.intents)].sum(), resting[tried.intents >= 0].sum()
        rows.append([found.hits or 0, found.wrong or 0, false, moving * replay.step])
    hits, wrong, false, moving = gaussian_filter1d(np.array(rows).T, BLUR, mode="nearest")
    # Low thresholds give few onsets only because they never let go, so long ones count for more.
    false = isotonic_regression(np.fmax(false, moving / LONG_SECONDS), increasing=False).x
    usual = USUAL_MINUTES * np.exp(USUAL_FALL * (USUAL_ODDS - ODDS))
    return Curve(hits, wrong, (false + usual) / (resting.sum() * replay.step / 60 + USUAL_MINUTES))


def tune(replay: Replay, false_per_minute: float, weights: np.ndarray | float = 1.0) -> Thresholds:
    """The thresholds for out-of-fold decisions, of which each counts with its weight."""
    trade = curve(replay, weights)
    within = trade.false_per_minute <= max(false_per_minute, trade.false_per_minute[-1])
    # A wrong command costs a second one to undo it.
    merit = np.where(within, trade.hits - 2 * trade.wrong - THRIFT * ODDS, -np.inf)
    return structs.replace(_thresholds(ODDS[merit.argmax()]), spread=_spread(replay))


def _spread(replay: Replay) -> float | None:
    known = replay.probabilities[replay.clean & np.isfinite(replay.probabilities[:, 0])]
    if not len(known) or known.shape[1] == len(replay.tasks):  # no rest class
        return None
    return round(spread(known, replay.step), 3)
