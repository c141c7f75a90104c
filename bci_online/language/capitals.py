"""The capitals that a person gives to names, and in German to nouns."""

import re
import unicodedata
from collections import Counter, defaultdict

from bci_online.language.languages import Language

ASSUMED_WORDS = 2000  # of ordinary text, in which a common word has stood in lower case
GERMAN_WORDS = 500  # fewer, so that one use shows even a common noun
LONGEST_ACRONYM, SHORTEST_HEADING = 3, 4  # letters; words
_WORD = r"(?:\b[oO]['’])?[^\W\d_]{2,}"


class Capitals:
    def __init__(self, language: Language) -> None:
        self._language = language
        self._forms: dict[str, Counter[str]] = defaultdict(Counter)  # by the plain word

    def learn(self, sentence: str, count: int = 1) -> None:
        """Count how the words after the first are spelt. A `count` of -1 takes that back."""
        sentence = unicodedata.normalize("NFC", sentence)
        if sentence.isupper() or (sentence.istitle() and len(sentence.split()) >= SHORTEST_HEADING):
            return
        for form in re.findall(rf"(?<=[\w,] |\w['’-]){_WORD}", sentence):
            if not form.isupper() or len(form) <= LONGEST_ACRONYM:
                self._forms[self._language.plain(form)][form] += count

    def given(self, text: str) -> str:
        """`text` is in lower case."""
        return re.sub(_WORD, lambda word: self._form(word[0]), text)

    def _form(self, word: str) -> str:
        """One friend called Will makes no name of "will"."""
        forms = defaultdict[str, float](float, self._forms.get(word, {}))
        frequency = self._language.lexicon.following(word).get(" ", 0)
        forms[word] += frequency * (GERMAN_WORDS if self._language.code == "de" else ASSUMED_WORDS)
        return max([word, *forms], key=forms.__getitem__)
