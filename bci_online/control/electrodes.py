"""Decides when to go on without a bad electrode, and when to take it back."""

from collections.abc import Callable

import numpy as np

PATIENCE_SECONDS = 3.0  # of fault, before an electrode is done without
PROBATION_SECONDS = 6.0  # without fault, before it is taken back


class Electrodes:
    """`do_without` is given the channels to leave out, and says whether the decoder can."""

    def __init__(self, channels: int, do_without: Callable[[np.ndarray], bool]) -> None:
        self.ignored = np.zeros(channels, bool)
        self.needed = np.zeros(channels, bool)  # those that stay bad, and cannot be spared
        self.noise_patience = PATIENCE_SECONDS
        self._do_without = do_without
        self._trouble = np.zeros(channels)  # from 0 to 1, so that an on-and-off fault adds up too

    def review(self, faulty: np.ndarray, seconds: float, is_noise: bool = False) -> None:
        """Take note of which channels were `faulty` in the last `seconds`."""
        if not (np.count_nonzero(faulty) or np.count_nonzero(self._trouble)):  # quicker than `any`
            return
        patience = self.noise_patience if is_noise else PATIENCE_SECONDS
        change = np.where(faulty, seconds / patience, -seconds / PROBATION_SECONDS)
        self._trouble = (self._trouble + change).clip(0, 1)
        staying = self.ignored & (self._trouble > 0)
        worst = staying | (self._trouble == 1)
        # A long movement troubles many electrodes, and none of them is to blame.
        alone = (self._trouble[~worst] < 0.5).all()
        for wanted in (worst, staying) if alone else (staying,):
            if (wanted == self.ignored).all() or self._do_without(wanted):
                self.ignored[:] = wanted
                break
        self.needed = (self._trouble == 1) & ~self.ignored
