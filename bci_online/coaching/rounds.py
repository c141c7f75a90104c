"""The one owner of a model's rounds: finds them, scores each once, and has the model learn."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from bci_online.coaching.history import (
    History,
    KnownFile,
    Round,
    Stored,
    lineage_of,
    load_history,
    recorded_near,
    replace_model,
    rounds_folder,
)
from bci_online.coaching.learning import objection, retrain
from bci_online.coaching.model_files import previous_of
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import load_model
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.about import About, RoundKind, read_about, today
from bci_online.recordings.read import read_recording
from bci_online.storage import is_locked, locked
from bci_online.training.evaluate import evaluate
from bci_online.training.scores import task_hits
from bci_online.training.train import Progress, Result

NOT_LIVE = "A simulated or replayed round is never learned by a person's model."

log = logging.getLogger(__name__)


def first_history(
    result: Result,
    path: Path,
    false_per_minute: float,
    files: Sequence[Path],
    reading: Reading,
    labels: Sequence[Path] = (),
) -> History:
    """Make the history of a newly trained model, with its calibration as the only round.

    Parameters
    ----------
    result, path
        The training's result, and the file to which its model will be saved.
    false_per_minute
        The false commands a minute of rest that the training was asked to allow.
    files, reading, labels
        The recordings, how they were read, and their label files. Without `files`, practice
        cannot train on those recordings again.
    """
    stored = [_stored(path, reading, *each) for each in zip_longest(files, labels)]
    first = _round("calibration", result, files, stored, learned=True)
    return History(
        false_per_minute=false_per_minute,
        whole=bool(files),
        rounds=(first,),
        simulated=bool(files) and not any(read_about(file).live for file in files),
        works=result.works,
        takes_unmarked=False,
    )


def with_recorded_reading(model: ModelData, files: Sequence[Path], reading: Reading) -> ModelData:
    """Give `model` the names, unit and events with which the last of `files` was recorded.

    `run` then needs none of those options. Any that `reading` sets is left as it is.
    """
    if not (files and (said := read_about(files[-1]).reading)):
        return model
    unsaid = {n: getattr(said, n) for n in ("names", "unit", "events") if not getattr(reading, n)}
    return replace(model, reading=structs.replace(model.reading, **unsaid))


def _stored(model: Path, reading: Reading | None, file: Path, labels: Path | None = None) -> Stored:
    return Stored(
        KnownFile.of(file, model), reading, KnownFile.of(labels, model) if labels else None
    )


def _round(
    kind: RoundKind, scored: Result, files: Sequence[Path], stored: Sequence[Stored], learned: bool
) -> Round:
    return Round(
        kind=kind,
        date=max((read_about(file).date for file in files), default=today()),
        trials=scored.scores.trials,
        accuracy=scored.scores.accuracy,
        hits=scored.scores.hits,
        false_per_minute=scored.scores.false_per_minute,
        task_hits=task_hits(scored.replay),
        learned=learned,
        recordings=tuple(stored),
    )


class Lesson(NamedTuple):
    round: Round | None  # the one asked about, as the model scored it before any learning
    sentences: list[str]  # what became of it, and of the model
    trained: Result | None  # the new model, if there is one
    history: History


class Rounds:
    """The calibration and the rounds of practice of one model.

    Parameters
    ----------
    path
        The model's file.
    elsewhere
        Recordings that have moved, or that are to be added to its history.
    without_missing
        Whether to go on without recordings that cannot be found.
    trust
        See `load_model`.
    """

    def __init__(
        self,
        path: Path,
        elsewhere: Sequence[Path] = (),
        without_missing: bool = False,
        trust: Sequence[str] | None = None,
    ) -> None:
        self._trust = trust
        self.path, self._elsewhere, self._without_missing = path, elsewhere, without_missing
        self.model, self.history = load_model(path, trust), load_history(path)

    def warning(self, live: bool) -> str | None:
        """Why a new round might not change the model. `live` is whether its source is a person."""
        if not (live or self.history.simulated):
            return NOT_LIVE
        if not self.history.whole:
            return (
                f"{self.path} does not have all the recordings that it learned from, so it changes "
                "only once the rounds give a better model. Name any that you have with --earlier."
            )
        return None

    def gather(self) -> list[RecordingData]:
        """Read what the model has learned from, and note in `history` where that now lies."""
        history, rounds, recordings = self.history, [], []
        absent: list[KnownFile] = []
        for past in history.rounds:
            found = []
            for stored in past.recordings if past.learned else ():
                places = [file.find(self.path, self._elsewhere) for file in stored.files]
                absent += [file for file, at in zip(stored.files, places, strict=True) if not at]
                if None in places:
                    found.append(stored)  # it may be back next time
                    continue
                recordings.append(self._read(stored.reading, *filter(None, places)))
                found.append(_stored(self.path, stored.reading, *filter(None, places)))
                if len(recordings) == 1 and history.simulated is None and places[0]:
                    history = structs.replace(history, simulated=not read_about(places[0]).live)
            rounds.append(structs.replace(past, recordings=tuple(found)) if past.learned else past)
        missing = [file for file in absent if file.sha256 not in history.lost]
        if missing and not self._without_missing:
            raise InputError(
                f"{self.path} learned from {', '.join(file.path for file in missing)}, which has "
                "been moved, changed or deleted. Put it back, or give its new place with "
                "--earlier. If it is lost, pass --without-missing."
            )
        lost = sorted({*history.lost} - history.known | {file.sha256 for file in absent})
        whole = history.whole and not missing
        self.history = structs.replace(history, rounds=tuple(rounds), whole=whole, lost=tuple(lost))
        return recordings + self._add_elsewhere()

    def _add_elsewhere(self) -> list[RecordingData]:
        """Add the recordings `elsewhere` that the history lacks as one round, and return them."""
        history, known = self.history, self.history.known
        stored = {path: _stored(self.path, None, path) for path in self._elsewhere}
        if not (new := {p: each for p, each in stored.items() if each.file.sha256 not in known}):
            return []
        recordings = [self._read(None, path) for path in new]
        added = _round(
            "calibration", evaluate(self.model, recordings), [*new], [*new.values()], True
        )
        # The model may have been fitted to these, which would flatter their scores.
        added = structs.replace(
            added, task_hits={}, accuracy=None, hits=None, false_per_minute=None
        )
        # A model that never knew its recordings has now been told them.
        is_first = all(past.kind != "calibration" for past in history.rounds)
        self.history = structs.replace(
            history,
            rounds=tuple(sorted([*history.rounds, added], key=lambda past: past.date)),
            whole=history.whole or is_first,
            simulated=not any(read_about(p).live for p in new) if is_first else history.simulated,
        )
        return recordings

    def _read(
        self, reading: Reading | None, path: Path, labels: Path | None = None
    ) -> RecordingData:
        memory = Reading(channels=self.model.channels) if reading else self.model.remembered
        return read_recording(path, reading or Reading(), labels, memory)

    def waiting(self) -> list[tuple[Round, Result]]:
        """The finished rounds that are not in the history yet, as the present model scores them."""
        known, found = {*self.history.known, *self.history.lost}, []
        own = Reading(span=self.model.reading.span)  # ours describe themselves otherwise
        for path in self._recorded(is_use=False):
            if is_locked(path) or (stored := _stored(self.path, own, path)).file.sha256 in known:
                continue
            known.add(stored.file.sha256)
            try:
                recording = self._read(own, path)
                if any(trial.label not in (None, REST) for trial in recording.trials):
                    scored = evaluate(self.model, [recording])
                    found.append(
                        (_round(read_about(path).kind, scored, [path], [stored], False), scored)
                    )
            except InputError as error:
                log.warning("A round is left out. %s", error)
        return sorted(found, key=lambda each: each[0].date)

    def _recorded(self, is_use: bool) -> list[Path]:
        near = ((path, read_about(path)) for path in recorded_near(self.path))
        return [
            p for p, about in near if (about.kind == "use") == is_use and self._is_own(p, about)
        ]

    def _labelled_use(self) -> Iterator[RecordingData]:
        for path in self._recorded(is_use=True):
            try:
                yield self._read(Reading(), path)
            except InputError as error:
                log.warning("The last use is left out. %s", error)

    def _is_own(self, path: Path, about: About) -> bool:
        history = self.history
        if about.kind == "calibration" or not (about.live or history.simulated is not False):
            return False
        if about.model:
            return about.model == lineage_of(self.model, history)
        # Release 1.1 marked none. Those from before the model were another's, of the same name.
        made = [read_about(self.path).date, history.rounds[0].date] if history.rounds else []
        in_place = history.takes_unmarked and path.parent == rounds_folder(self.path)
        return in_place and about.date >= min(made, default=about.date)

    def learn(self, newest: Path | None = None, progress: Progress = lambda share: None) -> Lesson:
        """Score the waiting rounds, train on all that is sound, and replace the model's file."""
        with locked(self.path):  # another practice, or a calibration, may have changed it
            self.model, self.history = load_model(self.path, self._trust), load_history(self.path)
            recordings = self.gather()
            digest = KnownFile.of(newest, self.path).sha256 if newest else None
            self.history = structs.replace(self.history, simulated=bool(self.history.simulated))
            waiting = sorted(self.waiting(), key=lambda each: each[0].is_of(digest))
            trained, sentences = self._learn(recordings, waiting, digest, progress)
            replace_model(self.path, self.model, self.history.members, keeping=bool(trained))
        scored = (*self.history.rounds, *(new for new, _ in waiting))
        if not (own := next((each for each in scored if each.is_of(digest)), None)) and newest:
            about = read_about(newest)
            why = "This round has no whole trial."
            if about.model != self.history.lineage:
                why = f"{self.path} is now another model than the one that this round was for."
            sentences.insert(0, why if about.live or self.history.simulated else NOT_LIVE)
        return Lesson(own, sentences, trained, self.history)

    def _learn(
        self,
        recordings: list[RecordingData],
        waiting: list[tuple[Round, Result]],
        digest: str | None,
        progress: Progress,
    ) -> tuple[Result | None, list[str]]:
        history, sentences, trained = self.history, [], None
        lineage = lineage_of(self.model, history)
        sound: list[tuple[Round, Result]] = []
        for new, scored in waiting:
            if reason := objection(scored, history.usual_accuracy):
                which = "This round" if new.is_of(digest) else f"The round of {new.date:%d %b}"
                sentences.append(f"{which} is not learned from. {reason}")
            else:
                sound.append((new, scored))
        # One round or use that no model can come of must not hold up all later ones.
        attempts = [(sound, use) for use in (*self._labelled_use(), None)] if sound else []
        attempts += [(sound[-1:], None)] if len(sound) > 1 else []
        for tried, use in attempts:
            used = [*recordings, *(scored.recordings[0] for _, scored in tried)]
            try:
                trained = retrain(
                    self.model, used, history.false_per_minute, history.whole, progress, use
                )
                break
            except InputError as error:
                refusal = f"{error} The round is kept for next time."
        if trained:
            self.model, history = trained.model, structs.replace(history, works=trained.works)
            sentences.append(
                f"{self.path} was trained again, on {len(used)} recordings"
                f"{f' and {len(use.trials)} answers from its use' if use else ''}. "
                f"The model as it was is kept in {previous_of(self.path)}."
            )
        else:
            sentences += [refusal] if sound else []
            sentences.append(f"{self.path} decodes as it did before.")
        learned, kept = [new for new, _ in (tried if trained else ())], [new for new, _ in sound]
        judged = [new for new, _ in waiting if trained or new not in kept]
        rounds = (*history.rounds, *(structs.replace(r, learned=r in learned) for r in judged))
        whole = history.whole or bool(trained)
        self.history = structs.replace(history, rounds=rounds, whole=whole, lineage=lineage)
        return trained, sentences
