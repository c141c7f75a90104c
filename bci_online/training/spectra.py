"""How each task changes the spectrum, at which electrodes, and whether that looks like EEG."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bci_online.eeg.classes import REST
from bci_online.eeg.electrodes import canonical
from bci_online.eeg.recording import RecordingData
from bci_online.training.calibration import AFTER_TASK, span_of

TOP = 45  # Hz: below the mains
RHYTHMS = (*((low, low + 4) for low in range(8, 27, 3)), (13, 30))  # Hz: people's peaks differ
LUCK = 0.005  # how often a task that changes nothing may have an electrode named
WARNING_LUCK = 0.05  # a warning also needs a large rise
NAMED = 4  # electrodes at most
MIN_STRETCHES = 3
MUSCLE, MUSCLE_RISE = (31, TOP), 3.0  # Hz, dB
EYES, EYES_RISE = (1, 4), 4.0

_FRONT = re.compile(r"(?:Fp|AF|F)[z\d]")


@dataclass(frozen=True, eq=False)
class Contrast:
    """One task against rest. The last axis of each array is 1, 2, 3... Hz. NaN is unmeasured."""

    task: str
    against: str  # rest, or the other tasks where the recordings hold none
    channels: tuple[str, ...]
    usual: np.ndarray  # (channels, hertz): the spectrum that it is held against, dB of µV²/Hz
    during: np.ndarray  # (trials, channels, hertz), dB above that
    otherwise: np.ndarray  # (stretches, channels, hertz), likewise

    def change(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's mean change from `low` to `high` Hz: in dB, and in standard errors."""
        during, otherwise = self._band(low, high)
        change = _mean(during) - _mean(otherwise)
        squares = sum(np.nansum((each - _mean(each)) ** 2, axis=0) for each in (during, otherwise))
        first, second = (np.isfinite(each).sum(axis=0) for each in (during, otherwise))
        with np.errstate(all="ignore"):
            error = np.sqrt(squares / (first + second - 2) * (1 / first + 1 / second))
            return change, np.nan_to_num(change / error)

    def rise(self, low: int, high: int) -> np.ndarray:
        """Each channel's rise in dB in its median trial, or 0 where luck could explain it."""
        sure = self.change(low, high)[1] > self._limit(len(self.channels), WARNING_LUCK)
        during, otherwise = (np.nanmedian(each[:, sure], axis=0) for each in self._band(low, high))
        rise = np.zeros(len(sure))
        rise[sure] = during - otherwise
        return rise

    @cached_property
    def _rhythms(self) -> np.ndarray:
        """(rhythms, 2, channels), as `change` gives them."""
        return np.array([self.change(*band) for band in RHYTHMS])

    @property
    def clearest(self) -> int:
        return int(np.abs(self._rhythms[:, 1]).max(axis=0).argmax())

    @property
    def telling(self) -> list[int]:
        """The channels whose rhythms change beyond luck, the clearest first."""
        sureness = np.abs(self._rhythms[:, 1]).max(axis=0)
        limit = self._limit(len(self.channels) * len(RHYTHMS), LUCK)
        return [int(c) for c in np.argsort(-sureness)[:NAMED] if sureness[c] > limit]

    @property
    def sentence(self) -> str:
        """Which electrodes matter."""
        best, names = self.channels[self.clearest], [self.channels[c] for c in self.telling]
        if not names:
            return f"No electrode tells this task from {self.against} in {len(self.during)} trials."
        changes, errors = self._rhythms[..., self.clearest].T
        rhythm = np.abs(errors).argmax()
        ratio, (low, high) = 10 ** (changes[rhythm] / 10), RHYTHMS[rhythm]
        size = f"{abs(ratio - 1):.0%} {'weaker' if ratio < 1 else 'stronger'} than"
        size = f"{ratio:.1f} times as strong as" if ratio >= 2 else size
        most = f"The electrodes that matter most are {', '.join(names[:-1])} and"
        return (
            f"{most if names[1:] else 'The electrode that matters most is'} {names[-1]}. "
            f"At {best}, the signal from {low} to {high} Hz is {size} during {self.against}."
        )

    def _band(self, low: float, high: float) -> list[np.ndarray]:
        band = slice(round(low) - 1, round(high))
        return [_mean(each[..., band], -1) for each in (self.during, self.otherwise)]

    def _limit(self, tries: int, luck: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(len(self.during) + len(self.otherwise) - 2, 1 - luck / 2 / tries))


def contrasts(
    recordings: Sequence[RecordingData], tasks: Sequence[str] | None = None, local: bool = True
) -> list[Contrast]:
    """Of `tasks`, or of all, less those with too few trials. The recordings share their channels.

    `local` takes away what five or more channels have in common, which shows where a change is.
    """
    top = min(TOP, *(int(0.45 * recording.rate) for recording in recordings))
    found = [pair for recording in recordings for pair in _levelled(recording, top, local)]
    if not found:
        return []
    labels = np.array([label for label, _ in found])
    own, levelled = np.stack([spectra for _, spectra in found], axis=1)
    has_rest = (labels == REST).sum() >= MIN_STRETCHES
    against, channels = REST if has_rest else "the other tasks", recordings[0].channels
    made = []
    for task in sorted(set(labels.tolist()) - {REST}) if tasks is None else tasks:
        during, other = labels == task, labels == REST if has_rest else labels != task
        if min(during.sum(), other.sum()) >= MIN_STRETCHES:
            # A recording with nothing to hold the task against has no level of its own.
            spectra = levelled if has_rest and np.isfinite(levelled[during]).any() else own
            spectra, usual = spectra - _mean(spectra[other]), _mean(own[other])
            made.append(Contrast(task, against, channels, usual, spectra[during], spectra[other]))
    return made


def warnings(recordings: Sequence[RecordingData], tasks: Sequence[str]) -> list[str]:
    """What to tell the user about those of `tasks` that look like muscle or eye movement."""
    return list(filter(None, map(_warning, contrasts(recordings, tasks, local=False))))


def _warning(contrast: Contrast) -> str | None:
    task, names = contrast.task, contrast.channels
    is_real, is_eyes = task.startswith("real_"), task == "eyes"
    middle = sum(MUSCLE) // 2  # both halves must rise: a rhythm or hum is narrower
    fast = np.minimum(contrast.rise(MUSCLE[0], middle), contrast.rise(middle + 1, MUSCLE[1]))
    # With no electrode known to be at the front, any may be the nearest to the eyes.
    front = np.array([bool(_FRONT.match(canonical(name))) for name in names])
    slow = contrast.rise(*EYES) * (front | ~front.any())
    # A hard blink is muscle too, and a clench tugs at the electrodes: the greater rise decides.
    if slow.max() > max(EYES_RISE, fast.max()) and not (is_real or is_eyes):
        return (
            f"The task {task} looks like eye movement: slow waves rise with it, most at "
            f"{names[slow.argmax()]}. The model may follow that, not the brain. Keep your eyes on "
            "the middle of the screen, blink as you do at rest, and calibrate again."
        )
    if fast.max() <= MUSCLE_RISE:
        return None
    remedy = (
        "That is no surprise in a real movement, but the model may follow it, not the brain. "
        "To use the brain alone, move gently, with your jaw, face and neck loose."
        if is_real
        else "The model may follow that, not the brain. Keep your jaw, face and neck "
        f"loose{', close your eyes gently' if is_eyes else ''}, and calibrate again."
    )
    return (
        f"The task {task} looks like muscle: the signal above 30 Hz rises with it, most at "
        f"{names[fast.argmax()]}. {remedy}"
    )


def _levelled(recording: RecordingData, top: int, local: bool) -> list[tuple[str, np.ndarray]]:
    """Each stretch's label, and (2, channels, hertz) dB: as it is, and above the recording's rest.

    The second keeps a change of contact between two recordings from passing for a task's.
    """
    found = [
        (label, _decibels(recording, starts, top, local))
        for label, starts in _stretches(recording)
        if len(starts)
    ]
    found = [(label, spectrum) for label, spectrum in found if np.isfinite(spectrum).any()]
    resting = [spectrum for label, spectrum in found if label == REST]
    level = _mean(np.array(resting)) if resting else np.nan
    return [(label, np.array([spectrum, spectrum - level])) for label, spectrum in found]


def _stretches(recording: RecordingData) -> Iterator[tuple[str, np.ndarray]]:
    """Each trial, and rest in pieces about as long, as the first samples of one-second windows."""
    rate, trials, total = recording.rate, recording.trials, recording.signal.shape[1]
    length = round(rate)
    joins = range(0, total, total // len(trials)) if recording.cut_out and trials else range(0)
    jumps = np.sort([*joins, *recording.gaps])

    def windows(start: int, stop: int) -> np.ndarray:
        starts = np.arange(max(start, 0), min(stop, total) - length + 1, length // 2)
        return starts[jumps.searchsorted(starts, "right") == jumps.searchsorted(starts + length)]

    cued, between = [], np.ones(total, bool)
    for trial in trials:
        start, stop = span_of(trial, recording)
        end = trial.cue + round(trial.seconds * rate)
        between[max(trial.cue, 0) : max(end + round(AFTER_TASK * rate), 0)] = False
        if trial.label == REST:
            cued.append((start, end))
        elif trial.label:
            yield trial.label, windows(start, stop)
    pauses = np.flatnonzero(np.diff(between, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in cued or pauses:
        starts = windows(start, stop)
        for piece in np.array_split(starts, max(1, len(starts) // 6)):
            yield REST, piece


def _decibels(recording: RecordingData, starts: np.ndarray, top: int, local: bool) -> np.ndarray:
    """(channels, hertz). Logarithms are averaged, so that a stretch's length does not bias it."""
    taper = np.hanning(round(recording.rate))
    windows = recording.signal[:, starts[:, None] + np.arange(len(taper))]
    with np.errstate(all="ignore"):
        windows[np.ptp(windows, axis=-1) == 0] = np.nan  # flat or railed
        windows -= windows.mean(axis=-1, keepdims=True)
        waves = np.fft.rfft(windows * taper)[..., 1 : top + 1]
        if local and np.isfinite(waves).any(axis=(1, 2)).sum() > 4:
            size = np.log(np.abs(waves).mean(axis=-1, keepdims=True))
            calm = size < _mean(size) + 1  # or one loose electrode would drown all the others
            waves -= _mean(np.where(calm, waves, np.nan))
        density = 2 * np.abs(waves) ** 2 / (recording.rate * taper @ taper)
        return _mean(10 * np.log10(density), 1)


def _mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Of those that are finite; NaN, without a warning, where none is."""
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(finite, values, 0).sum(axis) / finite.sum(axis)
