"""One cell of a comparison: one recipe, scored on one person's recordings."""

import hashlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.control.pipeline import Pipeline
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from bci_online.training.calibration import Calibration, prepare
from bci_online.training.evaluate import evaluate
from bci_online.training.fitting import fit
from bci_online.training.repeats import without_repeats
from bci_online.training.scores import accuracy
from bci_online.training.search import describe
from bci_online.training.train import fit_chosen, train, with_span

DRAWN_SHARE = 0.7
TIMED_DECISIONS = 21


class Person(msgspec.Struct, frozen=True):
    """With files to `test` on, scores are across sessions; with none, from cross-validation."""

    name: str
    train: tuple[Path, ...]
    test: tuple[Path, ...] | None = None

    @property
    def split(self) -> str:
        """How a public set's sessions are used, in words."""
        train, test = (", ".join(p.name for p in side or ()) for side in (self.train, self.test))
        if self.test is None:
            return "A person with one session is cross-validated."
        return f"Sessions to train on: {train}. To test on: {test or 'none'}."


class Study(msgspec.Struct, frozen=True, kw_only=True):
    """What all the cells of a comparison share."""

    reading: Reading = Reading()
    labels: Path | None = None  # a folder of label files, each named as its recording
    tasks: tuple[str, ...] = ()  # the only ones to use
    draws: int = 0


class Cell(msgspec.Struct, frozen=True, kw_only=True):
    person: str
    recipe: str
    trials: int | None = None
    accuracy: float | None = None
    kappa: float | None = None
    answers: int | None = None  # the accuracy is as certain as that of so many trials
    chance: float | None = None  # the accuracy of guessing the commonest class
    chance_limit: float | None = None
    hits: float | None = None  # these three, only where rest was learned
    wrong: float | None = None
    false_per_minute: float | None = None
    ms_per_decision: float | None = None
    draws: tuple[float, ...] = ()  # accuracies
    notes: tuple[str, ...] = ()
    error: str | None = None
    signal: str | None = None  # stands for the signal that was trained on


class Job(msgspec.Struct, frozen=True):
    person: Person
    name: str
    recipe: Recipe
    study: Study

    @property
    def key(self) -> str:
        """Changes with anything that could change the cell, a file or its companions included."""
        files = [*self.person.train, *(self.person.test or ())]
        folders = [self.study.labels] if self.study.labels else []
        stamps = [
            (str(other), other.stat().st_size, other.stat().st_mtime_ns)
            for path in files
            for folder in (path.parent, *folders)
            for other in _namesakes(path, folder)
        ]
        text = ascii((_source_digest(), self, stamps))
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def _source_digest() -> str:
    """Stands for the code that scores, so that an upgrade or an edit outdates every cell."""
    parts = "fractal", "eeg", "recordings", "decoding", "control", "training", "studies"
    files = sorted(
        file for part in parts for file in (Path(__file__).parents[1] / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def run(job: Job) -> Cell:
    """The job's cell. Whatever goes wrong is recorded in it, and costs no other cell."""
    try:
        with threadpool_limits(1):
            return _score(job)
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else repr(error)
        if isinstance(error, MemoryError):
            cause = "Memory ran out. Close other programs, or lower --jobs."
        return Cell(person=job.person.name, recipe=job.name, error=cause)


def _score(job: Job) -> Cell:
    person, recipe = job.person, job.recipe
    if not person.train or person.test == ():
        side = "test" if person.train else "train"
        raise InputError(f"There is no file to {side} on. Check --person and --test.")
    recordings = list(read(person.train, recipe, job.study))
    calibration = prepare(recordings, recipe)
    notes, draws, has_rest = calibration.notes, [], REST in calibration.classes
    if person.test:
        # Thresholds take a cross-validation, and without rest they are of no use.
        model = train(recordings, recipe).model if has_rest else fit_chosen(calibration, recipe)
        tested = list(read(person.test, recipe, job.study, model.remembered))
        tested, repeats = without_repeats(
            tested, read(person.train, recipe, job.study, model.remembered)
        )
        if not tested:
            raise InputError("The files to test on repeat those to train on. Test on others.")
        result = evaluate(model, tested)
        notes += (*repeats, *result.notes, *describe(recipe, model.recipe))
        draws = [_draw(calibration, model.recipe, tested, n) for n in range(job.study.draws)]
    else:
        result = train(recordings, recipe)
        model = result.model
    scores = result.scores
    if not scores.trials:
        raise InputError("The files to test on hold no trial of a task. Check --test and --events.")
    if scores.accuracy is None:
        raise InputError("The files to test on hold no rest to tell the task from. Test on others.")
    counts = np.sum(scores.confusion, axis=1)
    if len(model.tasks) == 1:  # the task and rest weigh the same
        counts = np.full(2, round(2 / (1 / counts).sum()))
    return Cell(
        person=person.name,
        recipe=job.name,
        trials=scores.trials,
        accuracy=scores.accuracy,
        kappa=scores.kappa,
        answers=int(counts.sum()),
        chance=float(counts.max() / counts.sum()),
        chance_limit=scores.chance_limit,
        hits=scores.hits if has_rest else None,
        wrong=scores.wrong if has_rest else None,
        false_per_minute=scores.false_per_minute if has_rest else None,
        ms_per_decision=1000 * _seconds_per_decision(model, calibration.takes[0].recording),
        draws=tuple(draws),
        signal=None if model.seen is None else model.seen[:1].tobytes().hex() or None,
        notes=(*(note for recording in recordings for note in recording.notes), *notes),
    )


def read(
    paths: Sequence[Path], recipe: Recipe, study: Study, remembered: Reading | None = None
) -> Iterator[RecordingData]:
    """Recordings with the same channels, labelled from the study's folder where they need it."""
    reading = with_span(study.reading, recipe)
    for path in paths:
        recording = read_recording(path, reading, None, remembered)
        if study.labels and not any(trial.label for trial in recording.trials):
            for labels in [file for file in _namesakes(path, study.labels) if file != path][:1]:
                recording = read_recording(path, reading, labels, remembered)
        remembered = remembered or msgspec.structs.replace(
            recording.reading, channels=recording.channels
        )
        wanted = [not study.tasks or trial.label in study.tasks for trial in recording.trials]
        yield _keeping(recording, wanted)


def _namesakes(path: Path, folder: Path) -> list[Path]:
    """The files in `folder` with the name of `path`, whatever their ending."""
    files = folder.iterdir() if folder.is_dir() else ()
    return sorted(file for file in files if file.stem == path.stem and file.is_file())


def _keeping(recording: RecordingData, wanted: Sequence[bool]) -> RecordingData:
    """A trial that loses its label is not used, and does not pass for rest either."""
    trials = [
        trial if keep or trial.label == REST else replace(trial, label=None)
        for trial, keep in zip(recording.trials, wanted, strict=True)
    ]
    return replace(recording, trials=tuple(trials))


def _draw(
    calibration: Calibration, recipe: Recipe, tested: list[RecordingData], seed: int
) -> float:
    """The accuracy with a random share of the trials on both sides, the same for every recipe."""
    random = np.random.default_rng(seed)

    def share(count: int) -> np.ndarray:
        return random.permutation(count) < DRAWN_SHARE * count

    takes = [
        replace(
            t, recording=_keeping(t.recording, share(len(t.recording.trials)).tolist()), cache={}
        )
        for t in calibration.takes
    ]
    replay = evaluate(fit(replace(calibration, takes=tuple(takes)), recipe), tested).replay
    return accuracy(replay, share(len(replay.labels) + len(replay.rests)))


def _seconds_per_decision(model: ModelData, recording: RecordingData) -> float:
    """The median time from a step's raw samples to its intent, as in live use."""
    window, step, _ = model.recipe.samples(model.rate)
    signal = recording.signal.take(range(window + TIMED_DECISIONS * step), axis=1, mode="wrap")
    pipeline, times = Pipeline(model), []
    pipeline.push(signal[:, :window])
    for _ in range(TIMED_DECISIONS):
        chunk = signal[:, pipeline.check.count :][:, : pipeline.wanted]
        start = time.perf_counter()
        pipeline.push(chunk)
        times.append(time.perf_counter() - start)
    return float(np.median(times))
