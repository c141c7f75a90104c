"""What a person is writing, and what they have written."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from bci_online.language.prediction import Predictor


class Change(NamedTuple):
    """A line that is to be added to the person's sentences or phrases, or taken from them."""

    of: Literal["sentences", "phrases"]
    line: str
    is_added: bool


class Writer:
    """Holds the `draft`, learns from each sentence that is finished, and keeps some as `phrases`.

    `known` are the sentences that `predictor` began with.
    `changed` is told of whatever should outlast the session.
    """

    def __init__(
        self,
        predictor: Predictor,
        phrases: Sequence[str] = (),
        changed: Callable[[Change], object] = lambda change: None,
        known: Sequence[str] = (),
    ) -> None:
        self.known = known
        self.predictor, self.phrases, self._changed = predictor, list(phrases), changed
        self.draft = ""  # in lower case
        self.finished: list[str] = []  # in this session

    @property
    def shown(self) -> str:
        return self.predictor.language.capitalised(self.predictor.capitals.given(self.draft))

    @property
    def is_under_way(self) -> bool:
        """Whether the draft has cost too much for an undo to replace it."""
        return " " in self.draft.strip()

    def restore(self, draft: str) -> None:
        """Go on from `draft`, unless it is in the letters of another language."""
        if set(draft) <= set(self.predictor.language.characters):
            self.draft = draft

    def finish(self) -> str:
        """Make a sentence of the draft, and begin a new one."""
        sentence = self.predictor.language.finished(self.predictor.capitals.given(self.draft))
        self.draft = ""
        self.finished.append(sentence)
        self.predictor.learn(sentence)
        self._changed(Change("sentences", sentence, True))
        return sentence

    def take_back(self) -> None:
        """Forget the last sentence."""
        self.predictor.learn(sentence := self.finished.pop(), -1)
        self._changed(Change("sentences", sentence, False))

    def keep(self, phrase: str, is_kept: bool = True) -> None:
        self.phrases.append(phrase) if is_kept else self.phrases.remove(phrase)
        self._changed(Change("phrases", phrase, is_kept))
