"""What `inspect` says about a recording: what was found, and what was assumed."""

import zlib
from collections import Counter

import msgspec
import numpy as np

from bci_online.eeg.channels import motor_channels
from bci_online.eeg.recording import BAND, MAX_USED, RecordingData
from bci_online.recordings.about import MadeWith

NOISY = 5.0  # times the median channel's RMS
RINGING = 0.5  # seconds at each end of a stretch in which hum makes the filter ring
STUCK = 0.25  # share of a channel's samples at its extremes


class Summary(msgspec.Struct, frozen=True):
    """The fields of `inspect --json`. The rate is in Hz, and times are in seconds."""

    file: str
    channels: tuple[str, ...]
    used_channels: tuple[str, ...]  # those that training would take
    other_channels: tuple[str, ...]  # not EEG, or not picked
    unit: str
    rate: float
    samples: int
    seconds: float
    rms_uv: list[float | None]  # 8 to 30 Hz; None where the rate or the length is too low
    bad_channels: dict[str, str]  # with what is wrong
    events: dict[str, int]
    cues: dict[str, int]  # trials by class
    unlabelled: int  # trials that have no class, or were rejected
    task: float | None  # the usual length of a trial, in seconds
    span: tuple[float, float]
    cut_out: bool
    gaps: list[float]  # seconds into the signal
    notes: list[str]
    made_with: MadeWith | None  # for our own


def summarise(recording: RecordingData) -> Summary:
    """For a recording read with `all_eeg`, so that every EEG channel is described."""
    names, rate, samples = recording.channels, recording.rate, recording.signal.shape[1]
    levels = [band_rms(channel, rate, recording.gaps) for channel in recording.signal]
    cues = Counter(trial.label for trial in recording.trials if trial.label)
    notes = list(recording.notes)
    if len(names) > MAX_USED:
        notes.append(f"A model takes {MAX_USED} channels at most. Pick others with --channels.")
    trials = [trial for trial in recording.trials if not trial.is_break]
    lengths = [trial.seconds for trial in trials]
    return Summary(
        file=recording.name,
        channels=names,
        used_channels=tuple(names[i] for i in motor_channels(names)),
        other_channels=recording.unused_channels,
        unit=recording.unit,
        rate=rate,
        samples=samples,
        seconds=samples / rate,
        rms_uv=levels,
        bad_channels=_bad_channels(recording, levels),
        events=recording.events,
        cues=dict(sorted(cues.items())),
        unlabelled=len(trials) - cues.total(),
        task=float(np.median(lengths)) if lengths else None,
        span=recording.span,
        cut_out=recording.cut_out,
        gaps=[gap / rate for gap in recording.gaps],
        notes=notes,
        made_with=recording.made_with,
    )


def band_rms(channel: np.ndarray, rate: float, gaps: tuple[int, ...] = ()) -> float | None:
    """The 8 to 30 Hz RMS of (samples,), filtered apart between gaps and masked stretches."""
    from scipy.signal import butter, sosfiltfilt

    if rate <= 2 * BAND[0]:
        return None
    edges, kind = (BAND, "bandpass") if rate > 2 * BAND[1] else (BAND[0], "highpass")
    sections = butter(5, edges, kind, fs=rate, output="sos")
    breaks = np.union1d(np.flatnonzero(np.diff(np.isfinite(channel))) + 1, gaps).astype(int)
    energy, count = 0.0, 0
    with np.errstate(all="ignore"):
        for piece in np.split(channel, breaks):
            if len(piece) > 33 and np.isfinite(piece[0]):
                edge = min(round(RINGING * rate), len(piece) // 3)
                settled = sosfiltfilt(sections, piece - piece[0])[edge:-edge]
                energy, count = energy + float(settled @ settled), count + len(settled)
    return float(np.sqrt(energy / count)) if count and np.isfinite(energy) else None


def _bad_channels(recording: RecordingData, levels: list[float | None]) -> dict[str, str]:
    live = [level for level in levels if level]
    usual = np.median(live) if live else np.inf
    bad: dict[str, str] = {}
    first_like: dict[int, str] = {}
    for name, channel, level in zip(recording.channels, recording.signal, levels, strict=True):
        values = channel[np.isfinite(channel)]
        twin = first_like.setdefault(zlib.crc32(values.data), name)
        if 2 * len(values) < len(channel):
            bad[name] = "mostly missing"
        elif values.min() == values.max():
            bad[name] = "railed" if abs(values[0]) >= 1000 else "flat"
        elif len(values) > 32 and np.isin(values, (values.min(), values.max())).mean() > STUCK:
            bad[name] = "railed"
        elif twin != name:
            bad[name] = f"a copy of {twin}"
        elif level and level > NOISY * usual:
            bad[name] = "noisy"
    return bad
