"""Replays labelled recordings through the live code, and scores the result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.control.pipeline import Decisions, Pipeline
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData, Trial
from bci_online.errors import InputError
from bci_online.language.languages import load_language
from bci_online.language.texts import read_lines
from bci_online.selection.board import board_of
from bci_online.training.calibration import join_tasks, require_cues
from bci_online.training.repeats import is_seen
from bci_online.training.replay import Replay
from bci_online.training.scheme_scores import try_scheme
from bci_online.training.scores import score
from bci_online.training.train import Progress, Result

CHUNK = 1 << 13


def evaluate(
    model: ModelData,
    recordings: Sequence[RecordingData],
    sensitivity: float = 0.0,
    progress: Progress = lambda share: None,
) -> Result:
    """Each recording starts afresh, as a new run of the service would. Cues only score."""
    require_cues(recordings)
    recordings = [join_tasks(recording, model.joined) for recording in recordings]
    cued = {trial.label for recording in recordings for trial in recording.trials} - {None, REST}
    foreign = ", ".join(sorted(map(str, cued - set(model.tasks))))
    if foreign and cued.isdisjoint(model.tasks):
        raise InputError(
            f"The model knows {', '.join(model.tasks)}, but the trials are of {foreign}. "
            "Use other recordings, or rename their cues with --events."
        )
    left_out = f"Trials of {foreign} were left out: the model does not know them."
    notes = [left_out] if foreign else []

    runs, done, total = [], 0, sum(recording.signal.shape[1] for recording in recordings)
    with threadpool_limits(1):
        for recording in recordings:
            if recording.rate != model.rate:
                notes.append(f"{recording.name} was resampled to the model's {model.rate:g} Hz.")
            pipeline, parts, lost = Pipeline(model, recording.rate), [], set[str]()
            for start in range(0, recording.signal.shape[1], CHUNK):
                chunk = recording.signal[:, start : start + CHUNK]
                parts.append(pipeline.push(chunk, sensitivity))
                lost.update(compress(model.channels, pipeline.electrodes.ignored))
                progress((done := done + chunk.shape[1]) / total)
            if names := ", ".join(sorted(lost)):
                notes.append(
                    f"Part of {recording.name} was decoded without {names}, for a bad signal."
                )
            if not 0.5 < (gain := pipeline.check.gain) < 2:
                notes.append(f"{recording.name} has {gain:.1f} times the calibration's size.")
            runs.append((recording, Decisions(*map(np.concatenate, zip(*parts, strict=True)))))
    replay = Replay.join(model, runs)
    if (spoilt := 1 - replay.clean.mean() if len(replay.clean) else 0) > 0.05:
        notes.append(f"{spoilt:.0%} of the decisions failed the signal check, and gave no command.")
    seen = None if model.seen is None else any(is_seen(r, model.seen) for r in recordings)
    return Result(model, recordings, replay, score(replay), tuple(notes), seen_in_training=seen)


def sentences_to_write(path: Path | None, settings: Settings) -> list[str]:
    """The lines of that file, as the writer of `settings` spells them."""
    board = board_of(settings)
    if bool(path) != board.menu.write:
        raise InputError(
            "The writer is scored on sentences. Give --write with a file that has one on each "
            "line, and no --menu unless its first page writes."
        )
    if not path:
        return []
    language = load_language(board.words.language)
    if not (sentences := list(filter(None, map(language.plain, read_lines(path))))):
        raise InputError(f"{path} has no sentence. Write one on each line.")
    if foreign := "".join(sorted({*"".join(sentences)} - {*language.characters})[:20]):
        raise InputError(
            f"{path} has letters that the language {language.code} lacks: {foreign}. "
            "Take those sentences out, or give their --language."
        )
    return sentences


def evaluate_scheme(
    model: ModelData,
    recordings: Sequence[RecordingData],
    settings: Settings,
    replaying: Progress,
    looping: Progress,
    sentences: Sequence[str] = (),
) -> Result:
    """Like `evaluate`, and then let the recordings work a scheme. One with no cue is idleness."""
    notes = [f"{r.name} has no cues, so it counts as idleness." for r in recordings if not r.trials]
    recordings = [
        each if each.trials else replace(each, trials=(Trial(0, REST, 0.0),)) for each in recordings
    ]
    result = evaluate(model, recordings, settings.sensitivity, replaying)
    scheme = try_scheme(model, result.recordings, settings, looping, sentences)
    return replace(result, scheme=scheme, notes=(*notes, *result.notes))
