"""A language's letters and words, from `wordfreq`, and how its sentences are read and finished."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import ascii_lowercase, digits

from bci_online.errors import InputError
from bci_online.language.lexicon import Lexicon
from bci_online.language.words import LANGUAGES

UNWRITABLE = {
    **dict.fromkeys(["ja", "zh"], "has thousands of characters, and no spaces"),
    **dict.fromkeys(["bn", "hi", "ko", "ta"], "is written in syllables, not letter by letter"),
}
ALIASES = {"no": "nb", "tl": "fil", "sh": "hr"}
SIGNS = "'-?"
HALF_SPACE = "\u200c"
OWN_SIGNS = {"ca": "·", "fa": HALF_SPACE, "he": '"'}  # that stand within words
LEAST_SHARE = 2e-5  # of the letters in text. A rarer one is of another language's names.
RARE_LETTERS = {
    **{"el": "ϊϋΐΰ", "fi": "åšž", "fr": "æëüÿ", "mk": "ѕ", "nl": "àêü"},
    **{"pt": "ü", "ru": "ъ", "sk": "ŕĺ", "uk": "ґ"},
}
# Words that end with an apostrophe, and have no space after them.
ELIDED = {
    "ca": "[dlmnst]",
    "fr": "[cdjlmnst]|(?:jus|lors|puis)?qu",
    "it": "[cdlmnst]|(?:a|da|de|ne|su|que)ll|un",
}

# wordfreq folds its words, so that they are no spellings. These undo that.
SPELLINGS = {
    "de": (
        r"(\bma(?=ss(?:nahm|stab|geb|\b))|(?:[whrb]|schl|schm|fl)ei(?!ss[cpt]\w\w)|ie(?!sseit)"
        r"|[eä]u|au(?=sse[nr])|stra|gr[oöuü]|spa|f[uü](?!ssel)|sü|blo|st[oö]|mä"
        r"|\b(?:verg|s)?a(?=ss(?:en)?\b))ss",
        r"\1ß",
    ),
    "el": (r"σ\b", "ς"),
    **{code: (f"^({ELIDED[code]})$", r"\1'") for code in ("ca", "fr")},
    "it": (f"^(?!un$)({ELIDED['it']}|po)$", r"\1'"),
}
FULL_STOPS = {"ur": "۔"}
QUESTION_MARKS = {"ar": "؟", "fa": "؟", "ur": "؟", "el": ";"}
_TYPOGRAPHY = str.maketrans("’‘ʼ׳״‐‑؟İ", "''''\"--?i", "\u0640")
_TYPOGRAPHY |= {
    zero + n: ord(str(n)) for zero in (0x660, 0x6F0) for n in range(10)
}  # Arabic digits


@dataclass(frozen=True)
class Language:
    code: str
    tag: str  # that loads it
    letters: Mapping[str, float]  # in the order of the board, each with its share of text
    lexicon: Lexicon

    @property
    def characters(self) -> str:
        """All that can be written."""
        return f"{''.join(self.letters)}{digits}{OWN_SIGNS.get(self.code, '')}{SIGNS} "

    def words_of(self, text: str) -> list[str]:
        """Each with its space. The last is the one that has been begun, and may be empty."""
        return _words_of(text, self.code)

    def plain(self, sentence: str) -> str:
        """As the writer spells it: in lower case, with no punctuation but its own."""
        sentence = unicodedata.normalize("NFC", sentence).translate(_TYPOGRAPHY)
        sentence = sentence.replace("I", "ı" if self.code == "tr" else "i").lower()
        unmarked = "".join(each for each in sentence if not unicodedata.combining(each))
        signs = OWN_SIGNS.get(self.code, "")
        last = r"(?:(?<=\bpo)')?" if self.code == "it" else ""
        return " ".join(re.findall(rf"[^\W_]+(?:[{signs}'-][^\W_]+)*{last}\??", unmarked))

    def capitalised(self, text: str) -> str:
        if self.code == "en":
            text = re.sub(r"(?<![\w'-])i(?![\w-])", "I", text)
        if self.code == "tr":
            text = re.sub(r"(^|\? )i", r"\1İ", text)
        return re.sub(r"(^|\? )\w", lambda found: found[0].upper(), text)

    def finished(self, text: str) -> str:
        """The sentence that `text` spells, with its capitals and its full stop."""
        text = self.capitalised(text.strip())
        if self.code == "es":
            text = re.sub(r"([^ ?][^?]*\?)", r"¿\1", text)
        text += "" if text.endswith("?") else FULL_STOPS.get(self.code, ".")
        return text.replace("?", QUESTION_MARKS.get(self.code, "?"))


def load_language(tag: str) -> Language:
    """The language of a `tag` such as pt-BR. The first call for each takes most of a second."""
    code, *regions = re.split("[-_]", tag.lower())
    if (code := ALIASES.get(code, code)) not in LANGUAGES:
        reason = UNWRITABLE.get(code, "has no list of words here")
        raise InputError(
            f"The writer cannot spell the language {tag}, which {reason}. Use a menu of phrases, "
            f"or give --language with one of: {', '.join(LANGUAGES)}."
        )
    return _load(code, is_folded=code == "de" and "ch" in regions)


@cache
def _load(code: str, is_folded: bool) -> Language:
    import wordfreq

    listed = "sh" if code in ("bs", "hr", "sr") else code
    swearing = re.compile(_swear_words()[listed])
    spelling, replacement = (not is_folded and SPELLINGS.get(code)) or ("$^", "")
    counts = {
        re.sub(spelling, replacement, unicodedata.normalize("NFC", word)): frequency
        for word, frequency in wordfreq.get_frequency_dict(listed, "small").items()
        if not swearing.fullmatch(word)
    }
    letters = _letters(counts, RARE_LETTERS.get(code, ""))
    is_spelt = re.compile(f"[{''.join(letters)}{OWN_SIGNS.get(code, '')}']+|[1-9]").fullmatch
    words = defaultdict[str, float](float)
    for word in filter(is_spelt, counts):
        for part in _words_of(f"{word} ", code) if "'" in word else [f"{word} "]:
            if part.strip():
                words[part] += counts[word]
    return Language(code, f"{code}-CH" if is_folded else code, letters, Lexicon.of(words))


def _words_of(text: str, code: str) -> list[str]:
    elided = f"(?:{ELIDED[code]})'|" if code in ELIDED else ""
    ended = [*filter(None, re.findall(f"({elided}[^ ]* )|[^ ]+", text))]
    return [*ended, text[sum(map(len, ended)) :]]


def _letters(counts: Mapping[str, float], rare: str) -> dict[str, float]:
    """Those of the main script. An accented one follows its plain one."""
    shares = defaultdict[str, float](float)
    for word, frequency in counts.items():
        for letter in filter(str.isalpha, word):
            shares[letter] += frequency
    total, script = sum(shares.values()), _script(max(shares, key=shares.__getitem__))
    usual = {each for each in shares if shares[each] > LEAST_SHARE * total}
    letters = {each for each in {*usual, *rare, *ascii_lowercase} if _script(each) == script}
    return {
        each: max(LEAST_SHARE, shares[each] / total)
        for each in sorted(letters, key=lambda each: unicodedata.normalize("NFD", each))
    }


def _script(letter: str) -> str:
    return unicodedata.name(letter, "?").split()[0]


@cache
def _swear_words() -> dict[str, str]:
    """A pattern for each language. English ones are at home in all of them."""
    listed = tomllib.loads(Path(__file__).with_name("swear_words.toml").read_text("utf-8"))
    return {
        code: "|".join(f"{words} {listed['everywhere']}".split()).replace("*", ".*")
        for code, words in listed.items()
    }
