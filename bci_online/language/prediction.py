"""The next character of a sentence: from word frequencies, the person's own sentences, and perhaps
a neural model. Each is a lexicon for the next word, and the lexicons are mixed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from string import digits

import numpy as np

from bci_online.language.capitals import Capitals
from bci_online.language.languages import Language
from bci_online.language.lexicon import END, Lexicon
from bci_online.language.neural import Neural

CONTEXT = 3  # words before the next, whose followers are counted
NEW_WORD = 5.0  # times Witten and Bell's odds, that a follower is one not yet seen there
ENDS = (0.0, 0.04, 0.06, 0.1, 0.15, 0.2)  # the chance of the end, after so many words
NEURAL_SHARE = 0.85
UNKNOWN = 0.01  # the share of words that no lexicon has
LONGEST_WORD = 40
QUESTION = 0.02  # the chance of a question mark in place of a space
SPELLED = {**dict.fromkeys(digits, 0.005), " ": 0.2, "?": 0, END: 0}  # against the letters'
SPELLED_SIGN = 0.003

Context = tuple[str, ...]
_ONLY_THE_END = Lexicon.of({END: 1})


class Predictor:
    """Predicts `language` for someone who has said `sentences`, perhaps with a `neural` model.

    Its `symbols` are the language's characters, and then `END`.
    """

    def __init__(
        self, language: Language, sentences: Iterable[str] = (), neural: Neural | None = None
    ) -> None:
        self.language, self.symbols, self._neural = language, language.characters + END, neural
        self._places = {symbol: place for place, symbol in enumerate(self.symbols)}
        shares = {**language.letters, **SPELLED}
        spelled = np.array([shares.get(each, SPELLED_SIGN) for each in self.symbols])
        self._spelled = spelled / spelled.sum()
        self._followers: dict[Context, Counter[str]] = defaultdict(Counter)
        self._personal = lru_cache(256)(self._count)
        self.capitals = Capitals(language)
        for sentence in sentences:
            self.learn(sentence)

    def learn(self, sentence: str, count: int = 1) -> None:
        """Count the words of `sentence`. A `count` of -1 takes that back."""
        words = [END, *self._words_of(f"{self.language.plain(sentence)} ")[:-1], END]
        for at, word in enumerate(words[1:], 1):
            if word.strip(" ") and self._places.keys() >= set(word):
                for first in range(max(0, at - CONTEXT), at + (word != END)):
                    self._followers[tuple(words[first:at])][word] += count
        self.capitals.learn(sentence, count)
        self._personal.cache_clear()

    def is_ready(self, text: str) -> bool:
        """Whether `next` would be at its best. If not, the work for that is begun."""
        before = text.removesuffix(self._words_of(text)[-1])
        return not self._neural or self._neural.is_ready(before)

    def next(self, text: str) -> np.ndarray:
        """Shape (symbols,): the chance that each follows `text`."""
        *before, begun = self._words_of(text)
        chances, space = np.zeros(len(self.symbols)), self._places[" "]
        if text.endswith("?") or len(begun) > LONGEST_WORD:
            chances[space] = 1
            return chances
        left = 1.0
        for share, lexicon in self._lexicons(text.removesuffix(begun), (END, *before)):
            for symbol, chance in lexicon.following(begun).items():
                chances[self._places[symbol]] += left * share * chance
            left *= 1 - share
        spelled = self._spelled[[self._places[each] for each in begun]].prod()
        chances += UNKNOWN * max(spelled, 0.1 * chances.sum()) * self._spelled
        if text[-1:] in " ":
            chances[space] = 0
        if text.endswith("? "):
            chances[-1] = 10 * chances.sum()
        elif not text.endswith(" "):
            chances[-1] = 0
        chances[self._places["?"]] = QUESTION * chances[space]
        return chances / chances.sum()

    def _words_of(self, text: str) -> list[str]:
        return self.language.words_of(text.replace("?", ""))

    def _lexicons(self, text: str, before: Context) -> Iterator[tuple[float, Lexicon]]:
        """Those for the word after `text`. Each has a share of what the earlier ones leave."""
        if self._neural and (lexicon := self._neural.lexicon(text)):
            yield NEURAL_SHARE, lexicon
        for first in range(max(0, len(before) - CONTEXT), len(before)):
            yield from self._personal(before[first:])
        yield ENDS[min(len(before), len(ENDS)) - 1], _ONLY_THE_END
        yield from self._personal(())
        yield 1.0, self.language.lexicon

    def _count(self, context: Context) -> list[tuple[float, Lexicon]]:
        """The person's words after `context`, if any, with Witten and Bell's share."""
        if not (counts := +self._followers.get(context, Counter())):
            return []
        return [(counts.total() / (counts.total() + NEW_WORD * len(counts)), Lexicon.of(counts))]
