"""Scores recipes over people, in parallel, keeping each cell as soon as it is done."""

import re
from collections import Counter
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

import joblib
import msgspec

from bci_online.decoding.own import Own
from bci_online.decoding.recipe import Recipe, load_recipe
from bci_online.errors import InputError
from bci_online.recordings.moabb_sets import expanded, is_name
from bci_online.storage import atomic_write
from bci_online.studies.cell import Cell, Job, Person, Study, run
from bci_online.training.train import Progress
from bci_online.wording import installing

Finished = Generator[tuple[int, Cell], None, None]  # each with its job's number, in any order

CONNECT_SECONDS = 10


def find_people(
    files: Sequence[Path],
    person: str | None = None,
    test: str | None = None,
    progress: Progress = lambda share: None,
) -> list[Person]:
    """Group files by what the pattern `person` finds in their paths.

    Files in whose name `test` is found are for testing. With no `person`, each file is a person,
    or each folder if there is a `test`. A public set is fetched, and names its own people.
    """
    naming, testing = _pattern("--person", person), _pattern("--test", test)
    own = [file for file in files if not is_name(file)]
    people = _of_files(own, naming, testing) if own else []
    return people + _of_sets(filter(is_name, files), testing, progress)


def _of_sets(names: Iterable[Path], testing: re.Pattern | None, progress: Progress) -> list[Person]:
    """With no pattern, the sessions that the set keeps for testing, or else all but the first."""
    groups: dict[str, set[Path]] = {}
    for part in expanded(names, progress):
        groups.setdefault(part.person, set()).add(Path(part.name))
    people = []
    for name, group in groups.items():
        parts = sorted(group, key=_numbers)
        if testing:
            tested = [part for part in parts if testing.search(part.name)]
        else:
            tested = [part for part in parts[1:] if "test" in part.name] or parts[1:]
        train = tuple(part for part in parts if part not in tested)
        people.append(Person(name, train, tuple(tested) if tested or testing else None))
    return people


def _numbers(part: Path) -> list[int]:
    return [int(number) for number in re.findall(r"/(\d+)", part.as_posix())]


def _of_files(
    files: Sequence[Path], naming: re.Pattern | None, testing: re.Pattern | None
) -> list[Person]:
    # Absolute, as a worker may start elsewhere; and each once, or it would be tested on itself.
    paths = {path.resolve(): path for path in files}
    if testing and len({bool(testing.search(path.name)) for path in paths.values()}) < 2:
        raise InputError(
            f"--test {testing.pattern} matches all of the files, or none. "
            "Give a part of the test files' names, such as E.mat."
        )
    stems = Counter(path.stem for path in paths.values())
    groups: dict[str, tuple[list[Path], list[Path]]] = {}
    for absolute, path in paths.items():
        if naming and (match := naming.search(path.name) or naming.search(path.as_posix())):
            name = match[match.lastindex or 0]
        elif naming:
            raise InputError(
                f"--person {naming.pattern} is not found in {path}. Correct one of the two."
            )
        elif testing:
            name = path.parent.as_posix()
        else:
            name = path.stem if stems[path.stem] == 1 else path.as_posix()
        is_test = bool(testing and testing.search(path.name))
        groups.setdefault(_text(name), ([], []))[is_test].append(absolute)
    return [
        Person(name, tuple(train), tuple(tested) if testing else None)
        for name, (train, tested) in groups.items()
    ]


def _text(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return name.encode(errors="replace").decode()


def _pattern(option: str, text: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except re.error as error:
        raise InputError(
            f"{option} {text} is no regular expression ({error}). Write it like 'B0.' or 'E.mat'."
        ) from None


def load_recipes(names: Sequence[str]) -> dict[str, Recipe]:
    """By their short names, where those differ."""
    short = {name: Path(name).name.removesuffix(".toml") for name in names}
    counts = Counter(short.values())
    return {_text(s if counts[s] == 1 else name): load_recipe(name) for name, s in short.items()}


def compare(
    people: Sequence[Person],
    recipes: Mapping[str, Recipe],
    study: Study,
    folder: Path | None,
    jobs: int = -1,
    dask: str | None = None,
    progress: Progress = lambda share: None,
) -> list[Cell]:
    """A cell for each person and recipe. Those that `folder` already holds are not run again."""
    work = [Job(person, name, recipes[name], study) for person in people for name in recipes]
    paths = _places(work, folder / "cells") if folder else []
    cells = {index: cell for index, path in enumerate(paths) if (cell := _recall(path))}
    if waiting := [(index, job) for index, job in enumerate(work) if index not in cells]:
        with closing(_on_cluster(waiting, dask) if dask else _here(waiting, jobs)) as finished:
            for index, cell in finished:
                cells[index] = cell
                # A failure's cause may pass, and an estimator's code may change unseen.
                if paths and not (cell.error or isinstance(work[index].recipe.classifier, Own)):
                    with atomic_write(paths[index]) as file:
                        file.write(msgspec.json.encode(cell))
                progress(len(cells) / len(work))
    return _each_person_once([cells[index] for index in range(len(work))])


def _places(work: list[Job], folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    return [folder / f"{job.key}.json" for job in work]


def _each_person_once(cells: list[Cell]) -> list[Cell]:
    """A copy of someone's files would count as a second person who agrees with the first."""
    owners: dict[str, str] = {}
    for index, cell in enumerate(cells):
        if cell.signal and (owner := owners.setdefault(cell.signal, cell.person)) != cell.person:
            error = f"The files repeat the signal of {owner}, so they are left out."
            cells[index] = Cell(person=cell.person, recipe=cell.recipe, error=error)
    return cells


def _numbered(index: int, job: Job) -> tuple[int, Cell]:
    cell = run(job)
    error, notes = cell.error and _text(cell.error), tuple(map(_text, dict.fromkeys(cell.notes)))
    return index, msgspec.structs.replace(cell, error=error, notes=notes)


def _recall(path: Path) -> Cell | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Cell)
    except (OSError, ValueError, msgspec.MsgspecError):
        return None


def _here(waiting: list[tuple[int, Job]], jobs: int) -> Finished:
    processes = min(joblib.effective_n_jobs(jobs), len(waiting))
    parallel = joblib.Parallel(processes, return_as="generator_unordered", batch_size=1)
    yield from parallel(joblib.delayed(_numbered)(*each) for each in waiting)


def _on_cluster(waiting: list[tuple[int, Job]], dask: str) -> Finished:
    """Not through joblib, which leaves a cluster of one thread unused and works here instead."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(f"--dask needs Dask. Run: {installing('distributed')}") from None
    try:
        client = Client(dask, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {dask} ({error}). Start one, or correct the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask cluster at {dask} has no worker. Start one.") from None
        futures = [client.submit(_numbered, *each, pure=False) for each in waiting]
        for future in as_completed(futures):
            yield future.result()
