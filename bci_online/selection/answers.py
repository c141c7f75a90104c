"""What a person's answers look like in the decoder's output, and learning that from use.

A question leaves a *trace*: each class's mean evidence in a few spans around the question's end.
A linear discriminant turns a trace into the likelihood of each answer. It is fitted to *moments*:
the sum of v vᵀ over questions, where v is the answer, one-hot, followed by the trace.

It also leaves a *pattern*: the direction in which the decoder's features lay from their usual
values. A logistic regression on that retrains the decoder's last stage, and keeps no EEG.
"""

from collections.abc import Iterable
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from bci_online.control.settings import QUESTION_SECONDS
from bci_online.decoding.model import Answers, Matrix

REACTION = 0.5  # seconds by which an answer follows its question
EDGES = (-1.0, -0.25, 0.5, 1.25, 2.0)  # of the spans, in seconds from a question's end
SPANS = len(EDGES) - 1

# The cohort's answers on its training parts. The span before and after tell little of a span.
USUAL_RISE = (0.9, 1.1, 0.85, 0.1)  # of the answer's own class in each span, over the clarity
USUAL_VARIANCE, USUAL_CORRELATION = 0.65, 0.45

CALIBRATION_WORTH = 50  # questions. It is never forgotten, so that use cannot lead far from it.
MEMORY = 300  # questions of use
YESTERDAY_WORTH = 100  # at most, so that today soon counts for more
RIDGE = 0.03
LEARNING_RATE = 0.2  # of the patterns' weights
GAINS = np.array([0.3, 0.55, 0.85, 1.25])  # on the log-likelihoods: how far they can be trusted
DOUBT = 0.2  # the share of the trust that is spread evenly again after each pick
GUESS = 0.02  # the share of answers that may be anything


class Learned(Struct, frozen=True):
    """What use has taught, as it is stored."""

    moments: Matrix = ()
    trust: tuple[Annotated[float, Meta(ge=1e-3, le=1)], ...] = ()
    weights: Matrix = ()
    picks: dict[str, Annotated[int, Meta(ge=0)]] = {}  # of each option, by its name


class Lessons(NamedTuple):
    moments: np.ndarray  # of the questions of use
    trust: np.ndarray  # (gains,): the share of each
    weights: np.ndarray  # (answers, features): what a pattern adds to each log-likelihood


class Heard(NamedTuple):
    """A question's trace so far, and its pattern once it is over."""

    means: np.ndarray  # (spans × classes,)
    pattern: np.ndarray | None = None  # (features,), of length 1


class Standardiser:
    """The recent mean and spread of each class's log-probability, which drift with the day."""

    PRIOR_SECONDS, MEMORY_SECONDS, LEAST_VARIANCE = 4.0, 120.0, 0.2
    PATTERN_MEMORY = 24  # questions
    FLOOR = 0.03  # of the likeliest class's probability: no one window may rule a class out

    def __init__(self, classes: int, seconds: float) -> None:
        self._seconds, self._worth = seconds, self.PRIOR_SECONDS
        self._mean, self._variance = np.zeros(classes), np.full(classes, 0.5)
        self._features, self._patterns = np.zeros(1), 0

    def __call__(self, probabilities: np.ndarray, expected: np.ndarray | float = 0.0) -> np.ndarray:
        """Turn probabilities, shape (classes,), into standard deviations above the usual.

        The usual is the mean of all answers. While only one is given, its evidence is `expected`.
        """
        logs = np.log(probabilities.clip(self.FLOOR * probabilities.max()))
        above = logs - logs.sum() / len(logs) - self._mean
        spread = np.sqrt(self._variance.clip(self.LEAST_VARIANCE))
        self._worth = min(self._worth + self._seconds, self.MEMORY_SECONDS)
        self._mean += self._seconds / self._worth * (above - expected * spread)
        self._variance += self._seconds / self._worth * (above**2 - self._variance)
        return above / spread

    def pattern(self, features: np.ndarray) -> np.ndarray:
        """Turn a question's mean features into their direction from those of the last few."""
        self._patterns = min(self._patterns + 1, self.PATTERN_MEMORY)
        self._features = self._features + (features - self._features) / self._patterns
        above = features - self._features
        return above / (np.linalg.norm(above) + 1e-30)


class Trace:
    """Gathers the evidence on one question, from the moment that it is shown.

    Parameters
    ----------
    length
        Seconds for which the question is to be answered.
    seconds
        The time between two decisions.
    reading
        Seconds for which it is shown before that, and in which nothing counts.
    """

    def __init__(self, length: float, seconds: float, reading: float = 0.0) -> None:
        first = EDGES[0] - max(0.0, length - QUESTION_SECONDS)
        edges = np.round((reading + length + np.array([first, *EDGES[1:]])) / seconds)
        least = edges[0] + np.arange(len(EDGES))  # a slow decoder still gives each span a decision
        self._edges = np.maximum(edges, least).astype(int).tolist()
        self.shown_for = max(1, round((reading + length) / seconds))
        self.length = 0  # decisions
        self._evidence: list[np.ndarray] = []
        self._features: list[np.ndarray] = []

    def add(self, evidence: np.ndarray, features: np.ndarray | None = None) -> None:
        """Take one decision's evidence, shape (classes,), and its features if it has any."""
        if features is not None and self._edges[0] <= self.length < self._edges[-2]:
            self._features.append(features)
        self._evidence.append(evidence)
        self.length += 1

    def features(self) -> np.ndarray | None:
        """Their mean while the answer showed, once the trace is whole."""
        return np.mean(self._features, axis=0) if self._features and self.is_whole else None

    @property
    def is_asking(self) -> bool:
        return self.length < self.shown_for

    @property
    def is_whole(self) -> bool:
        return self.length >= self._edges[-1]

    def means(self) -> np.ndarray:
        """Those of the spans that are over, joined end to end: shape (spans × classes,)."""
        edges = [edge for edge in self._edges if edge <= self.length]
        if len(edges) < 2:
            return np.zeros(0)
        sums = np.add.reduceat(np.array(self._evidence[: edges[-1]]), edges[:-1])
        return (sums / np.diff(edges)[:, None]).ravel()


def moments_of(labelled: Iterable[tuple[int, np.ndarray]], answers: int) -> np.ndarray:
    """The moments of pairs of an answer and the means of its whole trace."""
    rows = np.array([np.r_[np.eye(answers)[answer], means] for answer, means in labelled])
    rows = rows.reshape(-1, answers * (1 + SPANS))
    return rows.T @ rows


class AnswerModel:
    """One person's `count` answers, from their `calibration` and what earlier use has `learned`."""

    def __init__(self, count: int, calibration: Answers, learned: Learned | None = None) -> None:
        self.count = count
        usual = _usual(count, calibration.clarity)
        own = _if_like(usual, calibration.moments)
        # The calibration is half of it, as a good one flatters the next day.
        self._prior = CALIBRATION_WORTH * (usual if own is None else (usual + own) / 2)
        learned, used = learned or Learned(), np.zeros_like(usual)
        if (earlier := _if_like(usual, learned.moments)) is not None:
            used = earlier * YESTERDAY_WORTH / max(YESTERDAY_WORTH, self._questions(earlier))
        trust = np.array(learned.trust if len(learned.trust) == len(GAINS) else np.ones(len(GAINS)))
        is_whole = len(learned.weights) == count and len({*map(len, learned.weights)}) == 1
        weights = np.array(learned.weights) if is_whole else np.zeros((count, 0))
        self.restore(Lessons(used, trust / trust.sum(), weights))

    @property
    def learned(self) -> Learned:
        moments, trust, weights = self.lessons
        return Learned(stored(moments), tuple(trust.round(4).tolist()), stored(weights))

    @property
    def cutoff_rate(self) -> float:
        """The bits a question that can be had from these answers with little delay."""
        products = self._discriminant @ self._means.T
        distances = products.diagonal() + products.diagonal()[:, None] - 2 * products  # squared
        return -float(np.log2(np.exp(-distances / 8).mean()))

    def restore(self, lessons: Lessons) -> None:
        """Go on from `lessons`, which may be earlier ones."""
        self.lessons, moments, count = lessons, self._prior + lessons.moments, self.count
        counts = moments.diagonal()[:count, None]
        self._means = moments[:count, count:] / counts
        within = (moments[count:, count:] - self._means.T @ (counts * self._means)) / counts.sum()
        self._covariance = within + RIDGE * np.eye(len(within))
        self._discriminant = np.linalg.solve(self._covariance, self._means.T).T
        # Rest's evidence. The last span holds much of the next answer.
        self.at_rest = self._means[-1].reshape(SPANS, count)[:-1].mean(axis=0)

    def learn(self, labelled: list[tuple[int, Heard]], trust: np.ndarray) -> None:
        """Learn from a pick's questions, and from the share of its wealth that each gain won."""
        traces = [(answer, heard.means) for answer, heard in labelled]
        used, weights = self.lessons.moments + moments_of(traces, self.count), self.lessons.weights
        used *= MEMORY / max(MEMORY, self._questions(used))
        for answer, heard in labelled:
            if heard.pattern is not None:
                if weights.shape[1] != len(heard.pattern):
                    weights = np.zeros((self.count, len(heard.pattern)))
                errors = -_softmax(self._logs(heard, weights))
                errors[answer] += 1
                weights = (1 - 1 / MEMORY) * weights + LEARNING_RATE * np.outer(
                    errors, heard.pattern
                )
        self.restore(Lessons(used, (1 - DOUBT) * trust + DOUBT / len(GAINS), weights))

    def likelihoods(self, heard: Heard) -> np.ndarray:
        """Shape (gains, answers), each row with a sum of 1. The trace may lack its later spans."""
        chances = _softmax(np.outer(GAINS, self._logs(heard, self.lessons.weights)))
        return (1 - GUESS) * chances + GUESS / self.count

    def _logs(self, heard: Heard, weights: np.ndarray) -> np.ndarray:
        (means, pattern), discriminant = heard, self._discriminant
        expected = self._means[:, : (length := len(means))]
        if length < len(self._covariance):
            discriminant = np.linalg.solve(self._covariance[:length, :length], expected.T).T
        logs = np.vecdot(discriminant, means - expected / 2)
        fits = pattern is not None and len(pattern) == weights.shape[1]
        return logs + weights @ pattern if fits else logs

    def _questions(self, moments: np.ndarray) -> float:
        return moments.diagonal()[: self.count].sum()


def stored(matrix: np.ndarray) -> Matrix:
    return tuple(map(tuple, matrix.round(4).tolist()))


def _softmax(logs: np.ndarray) -> np.ndarray:
    chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return chances / chances.sum(axis=-1, keepdims=True)


def _usual(count: int, clarity: float) -> np.ndarray:
    """The moments of one question of the usual person, whose answers are equally unlike."""
    apart = (count * np.eye(count) - 1) / (count - 1)
    means = np.c_[np.eye(count), np.kron([clarity * np.array(USUAL_RISE)], apart)]
    lags = abs(np.subtract.outer(range(SPANS), range(SPANS)))
    moments = means.T @ means / count
    moments[count:, count:] += np.kron(USUAL_VARIANCE * USUAL_CORRELATION**lags, apart)
    return moments


def _if_like(usual: np.ndarray, matrix: Matrix) -> np.ndarray | None:
    """`matrix` as an array, if it can be the moments of as many answers as `usual` has."""
    if {len(matrix), *map(len, matrix)} != {len(usual)}:
        return None
    moments = (np.array(matrix) + np.transpose(matrix)) / 2
    return moments if np.linalg.eigvalsh(moments)[0] > -0.01 else None
