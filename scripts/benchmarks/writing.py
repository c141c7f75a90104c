"""The writer, with each cohort person's real test EEG and the odd lines of a file of sentences.

    python scripts/benchmarks/writing.py [bits] [letters] [neural]

The even lines are for choosing designs. `neural` needs the extra `language`.
"""

import math
import time
from functools import partial

import numpy as np
import psutil

from bci_online.control.commands import STOP
from bci_online.control.settings import Settings
from bci_online.language.lexicon import END
from bci_online.language.texts import read_lines
from bci_online.selection.board import board_of
from bci_online.selection.schemes import SchemeParts, make_scheme, make_writer
from bci_online.training.closed_loop import Driver
from bci_online.training.errands import write_for
from bci_online.training.splicing import SplicedResponder
from scripts.benchmarks.command_line import run_parts
from scripts.benchmarks.people import for_each_person, rows_of, thinned
from scripts.benchmarks.public_sets import folder
from scripts.benchmarks.tables import print_table

MODEL = "HuggingFaceTB/SmolLM2-135M"
SECONDS, READING = 3600, 1.5
OWN, PREDICTED = 300, 100  # sentences
# For each column: the neural model, how many sentences are known, and the seconds of reading.
FREQUENCIES = {
    "Word frequencies": (None, 0, 0),
    f"After {OWN} sentences": (None, OWN, 0),
    f"Word frequencies, needing {READING} s": (None, 0, READING),
    f"After {OWN}, needing {READING} s": (None, OWN, READING),
}
NEURAL = {"Neural": (MODEL, 0, 0), f"Neural, needing {READING} s": (MODEL, 0, READING)}


def writer_for(model, known):
    """It knows the last of the odd lines. Also gives the others, as it spells them."""
    lines = read_lines(folder() / "text" / "sentences.txt")[::2]
    settings = Settings(menu="write", language="en", language_model=model)
    writer = make_writer(settings, board_of(settings), lines[len(lines) - known :])
    return writer, settings, list(map(writer.predictor.language.plain, lines[:-OWN]))


def _bits(name, model, known, _):
    before = psutil.Process().memory_info().rss
    writer, _, sentences = writer_for(model, known)
    predictor, bits, seconds = writer.predictor, 0.0, []
    for sentence in sentences[:PREDICTED]:
        for length, symbol in enumerate(text := f"{sentence} {END}"):
            start = time.perf_counter()
            bits -= math.log2(predictor.next(text[:length])[predictor.symbols.index(symbol)])
            if text[:length].endswith(" "):
                seconds.append(time.perf_counter() - start)
    letters = sum(len(each) + 1 for each in sentences[:PREDICTED])
    grown = (psutil.Process().memory_info().rss - before) / 1e6
    return [name, f"{bits / letters:.2f}", f"{grown:.0f}", f"{1000 * np.median(seconds):.1f}"]


def bits(ways=FREQUENCIES):
    rows = [_bits(name, *way) for name, way in ways.items() if not way[2]]
    print_table(["Model", "Bits a letter", "MB more", "ms for a new word"], rows)


def _letters(ways, trained, tested):
    found, fitted = [], thinned(trained.model)
    for model, known, reading in ways.values():
        writer, settings, sentences = writer_for(model, known)
        commands = {task: task for task in fitted.tasks}
        scheme = make_scheme(fitted, commands, settings, SchemeParts(writer=writer))
        driver = Driver(SplicedResponder(fitted, tested), scheme)
        tries = write_for(driver, sentences, SECONDS, reading)
        exact = [each.wanted for each in tries if each.is_right]
        said = sum(each.given != STOP for each in tries)
        found.append([60 * sum(map(len, exact)) / driver.time, len(exact), said])
    return found


def letters(ways=FREQUENCIES):
    cases, found = for_each_person(partial(_letters, ways))
    rows = list(rows_of(cases, found[..., 0], list(range(len(ways))), ".1f"))
    counts = (f"{exact:.0f} of {said:.0f}" for exact, said in found[..., 1:].sum(axis=0))
    print_table(["Letters a minute", *ways], [*rows, ["Exact, of the sentences said", *counts]])


def neural():
    bits(NEURAL)
    letters(NEURAL)


PARTS = {"bits": bits, "letters": letters, "neural": neural}


def main():
    run_parts(PARTS, __doc__)


if __name__ == "__main__":
    main()
