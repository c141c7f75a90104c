"""Recordings, from a file or from MNE, and back to MNE."""

import logging
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np
from msgspec import structs

from bci_online.api.keywords import called_with
from bci_online.eeg.recording import Reading, RecordingData, Trial
from bci_online.errors import InputError
from bci_online.options import FilePath, listed
from bci_online.recordings.beside import recordings_in
from bci_online.recordings.moabb_sets import step
from bci_online.recordings.read import NO_MATCH, read_recording
from bci_online.recordings.session_streams import read_decisions, read_messages, read_others
from bci_online.recordings.to_mne import to_mne
from bci_online.settings.options import ReadingOptions, ScoringOptions

if TYPE_CHECKING:
    from mne.io import BaseRaw, RawArray

    from bci_online.training.train import Progress

Recordings: TypeAlias = "Recording | FilePath | BaseRaw | Iterable[Recording | FilePath | BaseRaw]"

log = logging.getLogger(__name__)


class Origin(NamedTuple):
    """Where a recording comes from, and what its user said about it."""

    source: "Path | BaseRaw"
    reading: Reading
    labels: Path | None


class Recording:
    """EEG with its cues. `read` makes one.

    Attributes
    ----------
    name : str
        What messages call it.
    rate : float
        The sampling rate in Hz.
    channels : tuple of str
        The name of each row of `signal`.
    trials : tuple of Trial
        Each has its `label`, its `cue` in samples, and its length in `seconds`.
    notes : tuple of str
        What was assumed or left out in reading it.
    """

    def __init__(self, origin: Origin) -> None:
        self._origin, self._read = origin, read_recording(*origin)
        self.name: str = self._read.name
        self.rate: float = self._read.rate
        self.channels: tuple[str, ...] = self._read.channels
        self.trials: tuple[Trial, ...] = self._read.trials
        self.notes: tuple[str, ...] = self._read.notes

    @property
    def signal(self) -> np.ndarray:
        """The EEG in µV, shape (channels, samples). It is read-only: to edit it, use `to_mne`."""
        view = self._read.signal.view()
        view.flags.writeable = False
        return view

    @cached_property
    def decisions(self) -> dict[str, np.ndarray] | None:
        """The decoder's output, as equally long columns that `pandas.DataFrame` takes.

        They are `sample`, `state`, `command`, and each class's probability. None if it has none.
        """
        return read_decisions(cast(Path, self._origin.source)) if self._read.is_ours else None

    def to_mne(self) -> "RawArray":
        """Copy it to an `mne.io.RawArray` in volts, with its date, positions and annotations.

        One of our own also brings its source's other channels. See docs/python.md.
        """
        read, path = self._read, cast(Path, self._origin.source)
        others = read_others(path, read.signal.shape[1]) if read.is_ours else None
        return raw_of(self._origin, replace(read, others=others))

    def __repr__(self) -> str:
        channels, samples = self.signal.shape
        return (
            f"<Recording {self.name}: {channels} channels, {samples / self.rate:.0f} s "
            f"at {self.rate:g} Hz, {len(self.trials)} trials>"
        )


def raw_of(origin: Origin, recording: RecordingData, anonymous: bool = False) -> "RawArray":
    """Of a `recording` that was read from `origin`."""
    messages = read_messages(cast(Path, origin.source)) if recording.is_ours else ()
    return to_mne(recording, messages, anonymous)


@dataclass
class Opening(ReadingOptions):
    source: "FilePath | BaseRaw"
    _: KW_ONLY
    labels: FilePath | None = None


@called_with(Opening)
def read(options: Opening) -> Recording:
    """Read a recording.

    Parameters
    ----------
    source : path or mne.io.Raw
        A file of any format in docs/formats.md, or a `Raw`, whose annotations are its cues.
    labels : path, optional
        A file with the labels of its unlabelled trials.
    **options
        The reading options of docs/formats.md, with `_` for `-`: such as `channels`, `events`,
        `rate` in Hz and `task` in seconds.

    Raises
    ------
    ValueError
        If it cannot be read. The message names the cause and the remedy.
    """
    source, labels = _source(options.source), options.labels
    # It may be read again for a model, and must then be as it is now.
    source = source if isinstance(source, Path) else source.copy()
    recording = Recording(Origin(source, options.reading, None if labels is None else Path(labels)))
    for note in recording.notes:
        if note.startswith(NO_MATCH) and not recording.trials:
            warnings.warn(f"{recording.name}: {note}", stacklevel=3)
    return recording


def _source(source: Any) -> "Path | BaseRaw":
    if isinstance(source, str | PathLike):
        return Path(source)
    from mne.io import BaseRaw

    if not isinstance(source, BaseRaw):
        raise InputError(
            f"A {type(source).__name__} is no recording. Give a file's path or an mne.io.Raw; "
            "mne.io.RawArray makes one of an array."
        )
    return source


def gather(
    given: Recordings,
    options: ScoringOptions,
    progress: "Progress",
    remembered: Reading | None = None,
    span: tuple[float, float] | None = None,
) -> tuple[list[RecordingData], list[Origin]]:
    """Read recordings so that all have the same channels.

    Parameters
    ----------
    given
        Recordings, paths, folders or `Raw` objects.
    options
        Reading options for all of them. They override those that `read` was given.
    progress
        Called with the share that is read, from 0 to 1.
    remembered
        The channels and reading options of a model. By default, those of the first recording.
    span
        Seconds after the cue to use, where neither `options` nor `read` has set that.

    Returns
    -------
    recordings, origins
        One of each for every recording.
    """
    from bci_online.training.train import read_all  # reading alone needs no numba

    items: list[Recording | Path | BaseRaw] = []
    for each in [given] if isinstance(given, np.ndarray) else listed(given):
        item = each if isinstance(each, Recording) else _source(each)
        items += with_folders([item]) if isinstance(item, Path) else [item]
    reading, label_files = options.reading, options.labels or []
    if not items:
        raise InputError("There are no recordings. Give at least one.")
    if label_files and len(label_files) != len(items):
        raise InputError(
            f"There are {len(items)} recordings and {len(label_files)} label files. "
            "Give --labels once for each recording, in the same order."
        )
    typed = {key: value for key, value in structs.asdict(reading).items() if value is not None}
    recordings, origins = [], []
    for index, item in enumerate(items):
        source, own, label_file = (
            item._origin if isinstance(item, Recording) else (item, Reading(), None)
        )
        own = structs.replace(own, **{"span": own.span or span} | typed)
        origins.append(Origin(source, own, label_files[index] if label_files else label_file))
        if isinstance(item, Recording) and _is_as_wanted(item, origins[-1], remembered):
            recordings.append(item._read)
        else:
            advance = step(progress, index, len(items))
            own_labels = [origins[-1].labels] if origins[-1].labels else []
            recordings += read_all([source], own, own_labels, remembered, advance)
        remembered = remembered or _memory(recordings[0])
        progress((index + 1) / len(items))
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        log.warning("Note: %s", note)
    return recordings, origins


def with_folders(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with each folder's recordings in its place, in the order of their names."""
    return [file for path in paths for file in (_recordings_of(path) if path.is_dir() else [path])]


def _recordings_of(folder: Path) -> list[Path]:
    is_bids = (folder / "dataset_description.json").is_file()
    places = sorted(folder.glob("sub-*/**/eeg")) if is_bids else [folder]
    if not (found := [file for place in places for file in recordings_in(place)]):
        raise InputError(f"The folder {folder} holds no recording. Name the files, or another.")
    log.info("From %s: %s.", folder, ", ".join(f.name for f in found))
    return found


def _memory(recording: RecordingData) -> Reading:
    return structs.replace(recording.reading, channels=recording.channels)


def _is_as_wanted(recording: Recording, origin: Origin, remembered: Reading | None) -> bool:
    return origin[1:] == recording._origin[1:] and remembered in (None, _memory(recording._read))
