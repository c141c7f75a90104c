"""Any LSL stream as a source."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from msgspec import structs

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Note, Stream, Timing, arrived
from bci_online.acquisition.stamps import JITTER, USUAL_DELAY, SignalClock
from bci_online.acquisition.stream_format import (
    describe,
    description_of,
    in_microvolts,
    needs_samples,
    others_of,
)
from bci_online.eeg.electrodes import is_electrode
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.timing import USUAL_RATES

TIMEOUT = 3.0  # most of liblsl's calls would wait for ever
SETTLE_SECONDS = 1.0  # for every stream in reach to answer
SILENT_SECONDS = 1.0  # before looking for a replacement
CORRECTION_SECONDS = 0.25
PULL_SECONDS = 0.1
PULL_SAMPLES = 256
FIRST_SECONDS = 2.0  # of samples, to tell what a stream leaves unsaid

_EEG_TYPES = ("eeg", "exg", "signal", "data")
_BEHIND = (
    "The stream's stamps stay {:.1f} s behind its samples' arrival, so its clock is taken to be "
    "off. If the samples really come that late, so will every command: restart the sender."
)


def load_pylsl() -> Any:
    try:
        import pylsl
    except RuntimeError:
        raise InputError(
            "pylsl has no liblsl for this machine. Install liblsl and set PYLSL_LIB to its path."
        ) from None
    return pylsl


def clock_offset(inlet: Any, known: float | None) -> float | None:
    """From the sender's LSL clock to ours. It does not wait: the first answer takes 0.6 s."""
    with suppress(load_pylsl().util.TimeoutError):
        return float(inlet.time_correction(0.0))
    return known


def carries_signal(info: Any) -> bool:
    is_regular = info.nominal_srate() > 0 or info.type().lower() in _EEG_TYPES
    return bool(is_regular and info.channel_format() != load_pylsl().cf_string)


@dataclass
class LslStream:
    name: str | None = None  # None takes the only EEG stream
    reading: Reading = field(default_factory=Reading)
    remembered: Reading | None = None
    level: float | None = None  # the µV RMS to expect, which tells an unstated unit
    wait: float = 5.0  # seconds for the stream to appear
    host: str | None = None  # of the first stream found: no other machine's may take its place
    type: str | None = None  # likewise, as a headset's other sensors may share its name
    _replacement: Any = field(default=None, init=False)

    live = True
    real_time = True

    def stream(self, position: int, cue: Callable[[], str | None]) -> Stream:
        pylsl = load_pylsl()
        found = yield from self._find()
        self.name, self.host, self.type = found.name(), found.hostname(), found.type()
        try:
            # liblsl's own recovery checks neither rate nor labels, and its dejitter hides gaps.
            inlet = pylsl.StreamInlet(found, recover=False)
            info, first = inlet.info(TIMEOUT), None
            if needs_samples(info, self.reading, self.remembered):
                first = yield from _first_samples(inlet)
            choice, rate, scale = describe(info, self.reading, self.remembered, first)
            if first:  # told from other samples after a break, these might come out differently
                picks = tuple(str(index + 1) for index in choice.indices)
                self.reading = structs.replace(self.reading, rate=rate, channels=picks)
            connected = Connected(
                f"lsl:{self.name}", rate, choice.names, choice.notes, replace(self), *choice.inputs
            )
            rows, others, alike = others_of(info, choice)
            inlet.open_stream(TIMEOUT)
            yield replace(connected, others=others)
            chunks = self._pull(inlet, found, choice.indices + rows, rate)
            trusted, used = bool(self.reading.unit), len(choice.indices)
            yield from in_microvolts(chunks, scale, self.level, trusted, used, alike)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise InputError(self._absent()) from None

    def _absent(self) -> str:
        which = f"named {self.name}" if self.name else "of type EEG"
        return (
            f"The headset's program is not sending (there is no LSL stream {which}). Switch the "
            "headset on, start its program, and turn on LSL there. If that runs on another "
            "computer, check the firewall."
        )

    def _pull(self, inlet: Any, info: Any, picks: list[int], rate: float) -> Stream:
        """Chunks in the stream's own unit. A silent inlet is kept until another can replace it."""
        clock, offset, told = SignalClock(rate, info.nominal_srate()), None, Timing()
        heard, correct_at, resolver = now(), 0.0, None
        rows = slice(None) if picks == list(range(info.channel_count())) else np.array(picks)
        while True:
            values, times = inlet.pull_chunk(
                PULL_SECONDS, PULL_SAMPLES, min_samples=1, as_numpy=True
            )
            if len(times) == PULL_SAMPLES:
                values, times = _drain(inlet, values, times)
            if len(times):
                heard, resolver = now(), None
                if offset is None:
                    yield Chunk(values.T[rows], arrived(len(times), rate, heard))
                else:
                    yield Chunk(values.T[rows], clock.times(times + offset, heard))
                if heard > correct_at:
                    timing = told if offset is None else clock.timing()
                    if not np.allclose(timing, told, rtol=0, atol=JITTER):
                        yield (told := timing)
                    if clock.forgiven > USUAL_DELAY:
                        yield Note(_BEHIND.format(clock.forgiven), "maybe_late")
                        clock.forgiven = 0.0
                    offset, correct_at = clock_offset(inlet, offset), heard + CORRECTION_SECONDS
                continue
            if now() - heard > SILENT_SECONDS:
                resolver = resolver or load_pylsl().ContinuousResolver(forget_after=2.0)
                if others := [s for s in self._matches(resolver) if s.uid() != info.uid()]:
                    self._replacement = others[0]
                    raise InputError(f"The LSL stream {self.name} fell silent, and was replaced.")
            yield None

    def _matches(self, resolver: Any) -> list[Any]:
        signals = [info for info in resolver.results() if carries_signal(info)]
        signals = [info for info in signals if self.host in (None, info.hostname())]
        named = [s for s in signals if s.name() == self.name and self.type in (None, s.type())]
        fitting = [s for s in (named if self.name else signals) if s.type().lower() in _EEG_TYPES]
        fitting = [info for info in fitting if info.channel_count() > 1] or fitting
        return [info for info in fitting if info.type().lower() == "eeg"] or fitting or named

    def _find(self) -> Generator[None, None, Any]:
        replacement, self._replacement = self._replacement, None
        if replacement:
            return replacement
        resolver = load_pylsl().ContinuousResolver()
        until = now() + max(self.wait, SETTLE_SECONDS)
        while now() < until:
            time.sleep(0.02)
            yield None
            if matches := self._matches(resolver):
                is_clear = self.name and matches[0].type().lower() in _EEG_TYPES
                until = min(until, now() + (0.1 if is_clear else SETTLE_SECONDS))
        matches = self._matches(resolver)
        if not (matches or self.name):
            matches = [info for info in resolver.results() if _has_electrodes(info)]
        if len(matches) == 1:
            return matches[0]
        heard = matches or resolver.results()
        names = (f"{each.name()} ({each.type()})" if self.name else each.name() for each in heard)
        seen = ", ".join(f"lsl:{name}" for name in sorted(names))
        if matches:
            remedy = "Close or rename all but one" if self.name else "Choose one with --source"
            raise InputError(f"Several LSL streams fit: {seen}. {remedy}.")
        hosts = {info.hostname() for info in resolver.results() if info.name() == self.name}
        if self.host is not None and (others := ", ".join(sorted(hosts - {self.host}))):
            raise InputError(
                f"The LSL stream {self.name} came from {self.host}, so the one from {others} is "
                "not taken. Start the first sender again, or restart this command to use the other."
            )
        choice = f" Or choose what is in reach: {seen}." if seen else ""
        raise InputError(self._absent() + choice)


def _has_electrodes(info: Any) -> bool:
    """Whether a stream of whatever type is a signal whose channels are named as EEG's are."""
    pylsl = load_pylsl()
    with suppress(pylsl.util.LostError, pylsl.util.TimeoutError):
        if carries_signal(info) and info.nominal_srate() >= USUAL_RATES[0]:
            labels = description_of(pylsl.StreamInlet(info, recover=False).info(TIMEOUT)).labels()
            return sum(map(is_electrode, labels)) > 1
    return False


def _first_samples(inlet: Any) -> Generator[None, None, Chunk | None]:
    """What comes in the first seconds, with the sender's stamps. It is too old to act on."""
    inlet.open_stream(TIMEOUT)
    parts: list[tuple[np.ndarray, np.ndarray]] = []
    until = now() + TIMEOUT
    while now() < until:
        values, stamps = inlet.pull_chunk(PULL_SECONDS, PULL_SAMPLES, min_samples=1, as_numpy=True)
        if len(stamps):
            until = until if parts else now() + FIRST_SECONDS
            parts.append((values.T, stamps))
        yield None
    return Chunk(*map(np.hstack, zip(*parts, strict=True))) if parts else None


def _drain(inlet: Any, values: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take a backlog whole, so that the age of its first samples is known."""
    parts = [(values, times)]
    while len(parts[-1][1]) == PULL_SAMPLES:
        parts.append(inlet.pull_chunk(0.0, PULL_SAMPLES, as_numpy=True))
    parts = [part for part in parts if len(part[1])]
    return np.concatenate([v for v, _ in parts]), np.concatenate([t for _, t in parts])
