"""A model on disk with all that it has learned from, and how a new round joins that."""

import logging
from collections.abc import Sequence
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from bci_online.coaching.history import (
    File,
    History,
    Round,
    RoundKind,
    Stored,
    date_of,
    load_history,
    waiting_rounds,
)
from bci_online.coaching.learning import objection, retrain, task_hits
from bci_online.decoding.model_file import load_model, save_model
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from bci_online.storage import atomic_write
from bci_online.training.evaluate import evaluate
from bci_online.training.train import Progress, Result

log = logging.getLogger(__name__)


def save_trained(
    result: Result,
    path: Path,
    false_per_minute: float,
    files: Sequence[Path],
    reading: Reading,
    labels: Sequence[Path] = (),
) -> History:
    """Write the model that was trained on `files`, with that as the start of its history."""
    history = first_history(result, path, false_per_minute, files, reading, labels)
    save_model(result.model, path, history.members)
    return history


def first_history(
    result: Result,
    path: Path,
    false_per_minute: float,
    files: Sequence[Path],
    reading: Reading,
    labels: Sequence[Path] = (),
) -> History:
    """Without `files`, the model will not know what it was trained on."""
    stored = [
        Stored(File.of(file, path), reading, File.of(label_file, path) if label_file else None)
        for file, label_file in zip_longest(files, labels)
    ]
    first = _round("calibration", result, files, stored, learned=True)
    return History(false_per_minute=false_per_minute, whole=bool(files), rounds=(first,))


def _round(
    kind: RoundKind, scored: Result, files: Sequence[Path], stored: Sequence[Stored], learned: bool
) -> Round:
    scores = scored.scores
    return Round(
        kind=kind,
        date=max(map(date_of, files), default=datetime.now().astimezone().replace(microsecond=0)),
        trials=scores.trials,
        accuracy=scores.accuracy,
        hits=scores.hits,
        false_per_minute=scores.false_per_minute,
        task_hits=task_hits(scored),
        learned=learned,
        recordings=tuple(stored),
    )


class Lesson(NamedTuple):
    scored: Result  # the newest round, by the model as it was
    sentences: list[str]  # what became of the model
    trained: Result | None  # the new model, if there is one


class Pupil:
    def __init__(self, path: Path) -> None:
        self.path, self.model, self.history = path, load_model(path), load_history(path)
        self.previous = path.with_suffix(f".previous{path.suffix}")
        self._recordings: list[RecordingData] = []
        self._own = Reading(span=self.model.reading.span)  # ours describe themselves otherwise

    def gather(self, elsewhere: Sequence[Path] = (), without_missing: bool = False) -> None:
        """Read what it has learned from. What is `elsewhere` has moved there, or is to be added."""
        history, rounds, missing = self.history, [], []
        for past in history.rounds:
            found = []
            for stored in past.recordings if past.learned else ():
                files = [file for file in (stored.file, stored.labels) if file]
                places = [file.find(self.path, elsewhere) for file in files]
                missing += [file.path for file, at in zip(files, places, strict=True) if not at]
                if None not in places:
                    found.append(self._take(stored.reading, *filter(None, places)))
            rounds.append(structs.replace(past, recordings=tuple(found)) if past.learned else past)
        if missing and not without_missing:
            raise InputError(
                f"{self.path} learned from {', '.join(missing)}, which has been moved, changed or "
                "deleted. Put it back, or give its new place with --earlier FILE. If it is lost, "
                "pass --without-missing."
            )
        whole = history.whole and not missing
        self.history = structs.replace(history, rounds=tuple(rounds), whole=whole)
        self._add(elsewhere)

    def _add(self, paths: Sequence[Path]) -> None:
        """Those of `paths` that it does not know yet become a round, read as the model's first."""
        rounds = self.history.rounds
        files = (f for past in rounds for each in past.recordings for f in (each.file, each.labels))
        known = {file.sha256 for file in files if file}
        if new := [path for path in paths if File.of(path, self.path).sha256 not in known]:
            stored = [self._take(None, path) for path in new]
            scored = evaluate(self.model, self._recordings[-len(new) :])
            added = _round("calibration", scored, new, stored, learned=True)
            # The model may have been fitted to these, which would flatter their scores.
            unscored = dict.fromkeys(("accuracy", "hits", "false_per_minute"))
            added = structs.replace(added, task_hits={}, **unscored)
            in_order = sorted([*rounds, added], key=lambda past: past.date)
            # A model that never knew its recordings has now been told them.
            whole = self.history.whole or all(past.kind != "calibration" for past in rounds)
            self.history = structs.replace(self.history, rounds=tuple(in_order), whole=whole)

    def _take(self, reading: Reading | None, path: Path, labels: Path | None = None) -> Stored:
        self._recordings.append(self._read(path, reading, labels))
        return Stored(
            File.of(path, self.path), reading, File.of(labels, self.path) if labels else None
        )

    def _read(
        self, path: Path, reading: Reading | None, labels: Path | None = None
    ) -> RecordingData:
        memory = Reading(channels=self.model.channels) if reading else self.model.remembered
        return read_recording(path, reading or Reading(), labels, memory)

    def waiting(self) -> list[tuple[Round, Result]]:
        """The rounds that are recorded but not learned from, as the present model scores them."""
        found = []
        for path in waiting_rounds(self.path, self.history):
            try:
                recording = self._read(path, self._own)
                if not any(trial.label not in (None, REST) for trial in recording.trials):
                    continue
                scored = evaluate(self.model, [recording])
            except InputError as error:
                log.warning("A round is left out. %s", error)
                continue
            kind: RoundKind = "cursor" if path.stem.endswith("cursor") else "practice"
            stored = Stored(File.of(path, self.path), self._own)
            found.append((_round(kind, scored, [path], [stored], learned=False), scored))
        return found

    def learn(self, progress: Progress = lambda share: None) -> Lesson:
        """Score the waiting rounds, train on all that is sound, and replace the model's file."""
        history, trained = self.history, None
        if not (waiting := self.waiting()):
            raise InputError("The round has no whole trial, so the model stays as it was.")
        rounds, sentences = list(history.rounds), []
        sound: list[RecordingData] = []
        for new, scored in waiting:
            if reason := objection(scored, history.usual_accuracy):
                which = (
                    "This round" if scored is waiting[-1][1] else f"The round of {new.date:%d %b}"
                )
                sentences.append(f"{which} is not learned from. {reason}")
            else:
                sound += scored.recordings
            rounds.append(structs.replace(new, learned=not reason))
        self._recordings += sound
        try:
            if sound:
                trained = retrain(
                    self.model, self._recordings, history.false_per_minute, history.whole, progress
                )
        except InputError as error:
            sentences.append(f"{error} The round is kept for next time.")
        if trained:
            self.model = trained.model
            with atomic_write(self.previous) as file:
                file.write(self.path.read_bytes())
            sentences.append(
                f"{self.path} was trained again, on {len(self._recordings)} recordings. "
                f"The model as it was is kept in {self.previous}."
            )
        else:
            sentences.append(f"{self.path} decodes as it did before.")
        whole = history.whole or bool(trained)
        self.history = structs.replace(history, rounds=tuple(rounds), whole=whole)
        save_model(self.model, self.path, self.history.members)
        return Lesson(waiting[-1][1], sentences, trained)
