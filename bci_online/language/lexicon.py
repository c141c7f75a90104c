"""Words with their probabilities, looked up by their beginnings."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

END = "\n"  # of a sentence. It counts as a word.
_LAST = chr(0x10FFFF)


class Lexicon:
    """`words` are sorted, and each ends with its space. `weights` has the shape (words,)."""

    def __init__(self, words: Sequence[str], weights: np.ndarray) -> None:
        self.words, self.chances = words, weights / weights.sum()
        self._before = np.r_[0, self.chances.cumsum(dtype=float)]

    @classmethod
    def of(cls, counts: Mapping[str, float]) -> Self:
        words = sorted(counts)
        return cls(words, np.array([counts[word] for word in words], float))

    def following(self, beginning: str) -> dict[str, float]:
        """For each character, the chance of a word that begins with `beginning` and then that."""
        words, length, found = self.words, len(beginning), {}
        first, end = bisect_left(words, f"{beginning}\0"), bisect_left(words, beginning + _LAST)
        while first < end:
            longer = words[first][: length + 1]
            last = bisect_left(words, longer + _LAST, first, end)
            found[longer[-1]] = self._before.item(last) - self._before.item(first)
            first = last
        return found
