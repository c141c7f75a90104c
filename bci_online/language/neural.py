"""The next word by a causal language model, through `transformers`. Loading this loads neither.

The model gives the chance of each word's first token. Words that begin with the same token share
that by their frequencies, so it proposes only words of the language's lexicon.
"""

import importlib.util
import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from copy import deepcopy
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.language.languages import Language, load_language
from bci_online.language.lexicon import END, Lexicon
from bci_online.wording import installing

FILES = ["*.json", "*.safetensors", "*.txt", "*.model"]  # of a model. None of them is code.
EXAMPLES = (  # which show it what kind of sentence is wanted
    "Can you help me with this?",
    "I would like to go outside.",
    "Thank you for coming.",
    "What are we doing today?",
    "It's a little cold in here.",
)
KEPT_CONTEXTS, MOST_WAITING = 128, 4

log = logging.getLogger(__name__)


class Neural:
    """Proposes words of `language` by the model `name`, which is a folder or is on Hugging Face.

    Parameters
    ----------
    sentences
        The person's own. The last few stand before each text, as examples.
    executor
        Runs the model, so that nothing waits for it, and its failure is only a warning. With None
        it runs in this thread.
    """

    def __init__(
        self,
        name: str,
        language: Language,
        sentences: Sequence[str] = (),
        executor: Executor | None = None,
    ) -> None:
        examples = [*(EXAMPLES if language.code == "en" else ()), *sentences][-len(EXAMPLES) :]
        self._model = name, language.tag, " ".join(each[:200] for each in examples)
        self._words, self._executor = (END, *language.lexicon.words), executor
        self._asked = lru_cache(KEPT_CONTEXTS)(self._ask)
        self._lexicon = lru_cache(KEPT_CONTEXTS)(self._answer)
        self._waiting: list[Future] = []
        self._has_failed = False
        self.is_ready("")

    def is_ready(self, text: str) -> bool:
        """Whether there is no more to wait for about the word after `text`. It asks for that."""
        self._waiting = [each for each in self._waiting if not each.done()]
        return self._has_failed or (len(self._waiting) < MOST_WAITING and self._asked(text).done())

    def lexicon(self, text: str) -> Lexicon | None:
        """The words that may follow `text`, unless they are late."""
        return self._lexicon(text) if self.is_ready(text) and not self._has_failed else None

    def _ask(self, text: str) -> Future:
        job = partial(_predict, *self._model, text)
        if self._executor:
            self._waiting.append(self._executor.submit(job))
            return self._waiting[-1]
        if isinstance(found := job(), str):
            raise InputError(found)
        (future := Future[np.ndarray]()).set_result(found)
        return future

    def _answer(self, text: str) -> Lexicon | None:
        future = self._asked(text)
        found = "The language model has stopped." if future.exception() else future.result()
        if not isinstance(found, str):
            return Lexicon(self._words, found)
        self._has_failed = True
        log.warning("%s Writing goes on with word frequencies.", found)
        return None


def missing_libraries() -> str | None:
    """The line that installs them, if they are missing."""
    importlib.invalidate_caches()
    is_there = all(map(importlib.util.find_spec, ("torch", "transformers")))
    return None if is_there else f"{installing('transformers')} torch"


def folder_of(name: str) -> Path:
    """Where the model's files are. They are fetched only if this computer lacks them."""
    if Path(name).is_dir():
        return Path(name)
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    from huggingface_hub import snapshot_download

    with suppress(OSError):
        folder = Path(snapshot_download(name, allow_patterns=FILES, local_files_only=True))
        if any(folder.glob("*.safetensors")):
            return folder
    return Path(snapshot_download(name, allow_patterns=FILES))


def _predict(name: str, tag: str, examples: str, text: str) -> np.ndarray | str:
    """The chances of the end and then of each word, or else what went wrong."""
    if line := missing_libraries():
        return f"--language-model needs more libraries. Install them with `{line}`."
    try:
        return _network(name, tag, examples).predict(text)
    except Exception as error:  # each hub, format and architecture has errors of its own
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        return f"The language model {name} cannot be used ({cause}). Check its name or its folder."


class Network:
    """The model, with the `examples` read. See `Neural`."""

    def __init__(self, name: str, tag: str, examples: str) -> None:
        import torch
        import transformers

        torch.set_num_threads(1)  # the other core is the decoder's
        transformers.logging.disable_progress_bar()
        folder, self._language = folder_of(name), load_language(tag)
        self._tokenizer = transformers.AutoTokenizer.from_pretrained(folder, local_files_only=True)
        self._network = transformers.AutoModelForCausalLM.from_pretrained(
            folder, local_files_only=True, use_safetensors=True, dtype=torch.float32
        ).requires_grad_(False)
        *before, self._last = self._tokens([examples or "."])[0]
        self._memory = self._network(torch.tensor([before])).cache if before else None
        words = [each.strip() for each in self._language.lexicon.words]
        usual = self._language.lexicon.chances
        # For words in lower case and then with a capital: the first token, and the share of it.
        self._starts = []
        for spellings in (words, [word.capitalize() for word in words]):
            first = np.array([each[0] for each in self._tokens([f" {w}" for w in spellings])])
            self._starts.append((first, usual / np.bincount(first, usual)[first]))
        self._ends = [each[-1] for each in self._tokens(["a.", "a?", "a!"])]

    def predict(self, text: str) -> np.ndarray:
        import torch

        written = f" {self._language.capitalised(text)}".rstrip()
        tokens = torch.tensor([[self._last, *self._tokens([written])[0]]])
        logits = self._network(tokens, cache=deepcopy(self._memory), logits_to_keep=1)
        chances = logits.logits[0, -1].softmax(0).numpy()
        words = sum(chances[first] * share for first, share in self._starts)
        return np.r_[chances[self._ends].sum(), words].astype(np.float32)

    def _tokens(self, texts: list[str]) -> list[list[int]]:
        return self._tokenizer(texts, add_special_tokens=False)["input_ids"]


_network = cache(Network)
