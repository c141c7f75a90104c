"""A writer that knows a person's sentences and phrases, and saves each new one."""

import logging
from concurrent.futures import Executor
from pathlib import Path

from bci_online.control.settings import SchemeOptions
from bci_online.errors import InputError
from bci_online.language.texts import change_lines, own_lines
from bci_online.language.writer import Change, Writer
from bci_online.selection.board import Board
from bci_online.selection.schemes import make_writer
from bci_online.settings.profile import Profile

log = logging.getLogger(__name__)


def writer_of(
    profile: Profile,
    options: SchemeOptions,
    board: Board,
    saver: Executor,
    executor: Executor | None,
) -> Writer:
    """`saver` writes the files, and `executor` runs the neural model."""
    files = {"sentences": profile.sentences_file, "phrases": profile.phrases_file}

    def save(change: Change) -> None:
        try:
            if change.is_added:
                change_lines(files[change.of], [change.line])
            else:
                change_lines(files[change.of], removing=change.line)
        except (OSError, InputError) as error:
            log.warning("That sentence is not kept for next time. %s", error)

    log.info("What is written is kept in %s.", profile.sentences_file)
    sentences, phrases = map(_lines, files.values())
    return make_writer(
        options, board, sentences, phrases, lambda c: saver.submit(save, c), executor
    )


def _lines(path: Path) -> list[str]:
    """A damaged file keeps nobody from writing."""
    try:
        return own_lines(path)
    except InputError as error:
        log.warning("The writer does without the person's words. %s", error)
        return []
