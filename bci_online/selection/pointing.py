"""One belief over where on the screen the person wants to click.

A target is a rectangle. Only the places at which the pointer has stood can tell two targets apart,
so those on the same side of every such place are one hypothesis, which is split at each jump.
Places are shares of the screen, from its top left.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.motion import SIDES
from bci_online.selection.belief import Belief, Evidence
from bci_online.selection.menu import AT_THE_POINTER, Item, Menu

Place = tuple[float, float]

SCREEN = (1920, 1080)  # pixels, in which the next three are meant
SIZES = {10: 1, 16: 3, 26: 5, 40: 6, 64: 4, 110: 3, 240: 2}  # along either axis, and how usual
NEAR = 50  # the usual distance of a target that lies near the last
NEAR_SHARE = 0.2
STEPS = 384  # places along each axis
SPLITS = 4  # bins along each axis, at one jump
MOST_CELLS = 30_000  # pairs of bins, which take over 20 jumps. The answers have then led nowhere.
JUMP = 0.8  # the share of the belief that must lie to one side
STANDS = 2  # questions, so that a wish to act at the same place shows before the pointer leaves

_PLACES = (np.arange(STEPS) + 0.5) / STEPS


class Axis:
    """The extents that a target may have along one axis, in bins that are not yet told apart.

    The first two bins are of targets that lie anywhere, and of those that lie near `last`.
    """

    def __init__(self, pixels: int, last: float) -> None:
        near = np.exp(-abs(_PLACES - last) * pixels / NEAR) + 1e-12
        masses = np.multiply.outer([np.ones(STEPS), near], list(SIZES.values()))
        self._bins, self._centres, sizes = np.indices(masses.shape).reshape(3, -1)
        halves = np.array(list(SIZES))[sizes] / pixels / 2
        self._low, self._high = _PLACES[self._centres] - halves, _PLACES[self._centres] + halves
        self._masses = masses.ravel()
        self._totals = np.bincount(self._bins, self._masses)
        # For each place so far and each bin: 0 if it lies before, 1 if it covers it, 2 if after.
        self.sides: dict[float, np.ndarray] = {}

    def split(self, at: float, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Tell extents apart by their side of `at`. Gives each bin's parent, and share of it.

        Only the likeliest bins by their `chances` are split. The others go with most of their mass.
        """
        count = len(self._totals)
        if at in self.sides:
            return np.arange(count), np.ones(count)
        sides = (self._high >= at).astype(int) + (self._low > at)
        masses = np.bincount(3 * self._bins + sides, self._masses, 3 * count).reshape(-1, 3)
        misplaced = chances * (1 - masses.max(axis=1) / self._totals)
        is_split = np.isin(np.arange(count), np.argsort(-misplaced)[:SPLITS])
        keys = 3 * self._bins + np.where(is_split[self._bins], sides, masses.argmax(1)[self._bins])
        totals = np.bincount(keys, self._masses)
        parents, own_sides = np.divmod(kept := np.flatnonzero(totals), 3)
        shares = totals[kept] / self._totals[parents]
        self._bins, self._totals = (totals > 0).cumsum()[keys] - 1, totals[kept]
        self.sides = {place: each[parents] for place, each in self.sides.items()} | {at: own_sides}
        return parents, shares

    def median(self, chances: np.ndarray) -> float:
        """Of the targets' centres, where each bin has these `chances`."""
        masses = self._masses * (chances / self._totals)[self._bins]
        below = np.bincount(self._centres, masses).cumsum()
        return round(_PLACES.item(np.searchsorted(below, below[-1] / 2)), 5)


class PointingBelief(Belief):
    """Over a pointing page, whose `view` is the pointer's place.

    A hypothesis is that an option is wanted at once, or that a target is, with an option to pick
    once the pointer is on it.

    Parameters
    ----------
    options, weights, wealth
        As for `Belief`. The weights of the eight sides go to the targets.
    start
        Where the pointer is.
    menu
        That of the page.
    """

    effort = 3.0
    view: Place

    def __init__(
        self,
        options: Sequence[Item],
        weights: np.ndarray,
        wealth: np.ndarray,
        start: Place,
        menu: Menu,
    ) -> None:
        super().__init__([each.name for each in options], weights, wealth)
        self.can_pick = np.array([name not in SIDES for name in self.names])
        self._at_once = np.flatnonzero(self.can_pick)
        placed = [index for index in self._at_once.tolist() if _needs_place(options[index], menu)]
        # For each action, the option that a target calls for by its side down and across.
        self._options = np.zeros((max(1, len(placed)), 3, 3), int)
        for name, (right, down) in SIDES.items():
            self._options[:, 1 + right, 1 + down] = self.names.index(name)
        self._options[:, 1, 1] = placed = placed or [self._at_once[0]]
        actions = self.prior[~self.can_pick].sum() * self.prior[placed] / self.prior[placed].sum()
        targets = np.multiply.outer(actions, np.diag([1 - NEAR_SHARE, NEAR_SHARE]))
        self._shape = targets.shape
        self.prior = np.r_[self.prior[self._at_once], targets.ravel()]
        self.wealth = np.outer(wealth, self.prior)
        self._axes = [Axis(*each) for each in zip(SCREEN, start, strict=True)]
        self._start, self._asked = start, 0
        self._move_to(start, self._marginals(self.prior))

    def members(self, view: object) -> np.ndarray:
        assert isinstance(view, tuple)
        if view not in self._members:
            across, down = (axis.sides[at] for axis, at in zip(self._axes, view, strict=True))
            self._members[view] = np.r_[self._at_once, self._options[:, across][..., down].ravel()]
        return self._members[view]

    @property
    def is_spent(self) -> bool:
        return self._shape[1] * self._shape[2] > MOST_CELLS

    def prepare(self, open_ones: Evidence) -> bool:
        """Move the pointer to the belief's median, or back to its start, if most of it is away."""
        self._asked += 1
        marginals = self._marginals(self._held(open_ones))
        axes = list(zip(self._axes, marginals, self.view, strict=True))
        aside = max(np.bincount(axis.sides[at], each)[::2].max() for axis, each, at in axes)
        if marginals[0].sum() < 1 - JUMP and self.view != self._start:
            self._move_to(self._start, marginals)
        elif aside > JUMP and self._asked > STANDS:
            x, y = (axis.median(each) for axis, each, _ in axes)
            self._move_to((x, y), marginals)
        else:
            return False
        return True

    def _marginals(self, held: np.ndarray) -> list[np.ndarray]:
        """The share of `held` (hypotheses,) that each bin has, across and then down."""
        targets = held[len(self._at_once) :].reshape(self._shape).sum(axis=0) / held.sum()
        return [targets.sum(axis=1), targets.sum(axis=0)]

    def _move_to(self, place: Place, marginals: list[np.ndarray]) -> None:
        (across, wide), (down, high) = map(Axis.split, self._axes, place, marginals)
        rows, count = np.vstack([self.prior, self.wealth]), len(self._at_once)
        targets = rows[:, count:].reshape(len(rows), *self._shape)
        targets = targets[:, :, across][..., down] * np.outer(wide, high)
        rows = np.hstack([rows[:, :count], targets.reshape(len(rows), -1)])
        self.prior, self.wealth, self._shape = rows[0], rows[1:], targets.shape[1:]
        self.view, self._members = place, dict[object, np.ndarray]()


def _needs_place(option: Item, menu: Menu) -> bool:
    return any(each.does in AT_THE_POINTER for each in (option, *menu.submenu(option)))
