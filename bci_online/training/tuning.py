"""Tunes the decision layer: the most hits within the false commands that the user can bear."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bci_online.control.evidence import Evidence
from bci_online.decoding.model import Thresholds
from bci_online.training.replay import Replay
from bci_online.training.scores import control

SMOOTHINGS = (0.5, 0.8, 1.2, 1.8)  # seconds
RELEASES = (0.55, 0.7, 0.85)  # as shares of the onset threshold
ONSETS = np.linspace(0.3, 0.98, 69)
BLUR = 2.5  # steps of ONSETS

MOVING_PER_FALSE = 0.03  # the share of rest that each false command a minute may spend moving
MARGIN = 0.1  # above a guess, the lowest threshold


@dataclass(frozen=True)
class Curve:
    """The trade of hits against false commands over ONSETS, for one smoothing and release."""

    hits: np.ndarray
    wrong: np.ndarray
    false_per_minute: np.ndarray
    rest_moving: np.ndarray
    holding: np.ndarray  # the share of task time with the right intent


def intents(replay: Replay, thresholds: Thresholds) -> np.ndarray:
    evidence = Evidence(thresholds, len(replay.tasks), replay.step)
    return evidence.push(replay.probabilities, replay.clean)


def curve(replay: Replay, smoothing: float, release: float) -> Curve:
    """A calibration has only a few false commands, so neighbouring thresholds share counts."""
    cued = np.full(len(replay.times), -2)
    for label, times in zip(replay.labels, replay.cues, strict=True):
        cued[slice(*np.searchsorted(replay.times, times))] = label
    rows = []
    for onset in ONSETS:
        held = intents(
            replay, Thresholds(smoothing=smoothing, onset=onset, release=release * onset)
        )
        found = control(replay, held)
        holding = (held == cued).sum() / max(1, (cued >= 0).sum())
        rows.append([found.hits, found.wrong, found.false_per_minute, found.rest_moving, holding])
    table = np.nan_to_num(np.array(rows, float).T)
    return Curve(*gaussian_filter1d(table, BLUR, mode="nearest"))


def tune(replay: Replay, false_per_minute: float) -> Thresholds:
    """The best thresholds for these out-of-fold decisions."""
    classes = replay.probabilities.shape[1]
    best, chosen = -np.inf, Thresholds()
    for smoothing, release in product(SMOOTHINGS, RELEASES):
        trade = curve(replay, smoothing, release)
        within = trade.false_per_minute <= false_per_minute + 1e-3
        within &= trade.rest_moving <= MOVING_PER_FALSE * max(1.0, false_per_minute)
        # Low thresholds give few onsets only because they never let go.
        within = np.logical_and.accumulate(within[::-1])[::-1] & (1 / classes + MARGIN <= ONSETS)
        merit = trade.hits - trade.wrong + 0.5 * trade.holding
        merit -= 0.05 * trade.false_per_minute / max(false_per_minute, 0.1) + trade.rest_moving
        merit = np.where(within, merit, -10 + ONSETS)  # if none will do, the most cautious
        if merit.max() > best:
            best, onset = merit.max(), round(float(ONSETS[merit.argmax()]), 3)
            chosen = Thresholds(smoothing=smoothing, onset=onset, release=round(release * onset, 3))
    return chosen
