"""Plays words, tones and a ring, from a thread that nothing waits for."""

import array
import math
import queue
import threading
from collections.abc import Generator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bci_online.alerting.voices import Voice, find_voice

RATE, BUFFER_MS = 22050, 60
RING = (880, 660) * 3  # Hz
RING_PAUSE = 2.0  # seconds
UNSPOKEN = 520  # Hz, in place of words
NO_DEVICE = "No sound can be played. Plug in a loudspeaker, and check the sound settings."


class _Sound(NamedTuple):
    words: str = ""
    hertz: float = 0.0
    recording: bytes | None = None  # of the words
    turn: int | None = None  # it is broken off by the next `hush`


class Speaker:
    """Speaks with `voice`. Any thread may call it.

    `trouble` says why nothing is heard, and `unspoken` holds the last words that were not.
    """

    def __init__(self, voice: Voice | None) -> None:
        self.voice = voice
        self.trouble: str | None = None
        self.unspoken: str | None = None
        self._queue: queue.SimpleQueue[_Sound | None] = queue.SimpleQueue()
        self._ringing: str | None = None
        self._turn, self._is_closed = 0, False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def say(self, words: str, recording: bytes | None = None) -> None:
        """The person's own words, or a `recording` of them, which nothing cuts short."""
        self.hush()
        self._queue.put(_Sound(words, recording=recording))

    def prompt(self, words: str) -> None:
        """A question or a cue, in place of any earlier one."""
        self.hush()
        self._queue.put(_Sound(words, turn=self._turn))

    def hush(self) -> None:
        self._turn += 1

    def tone(self, hertz: float) -> None:
        self._queue.put(_Sound(hertz=hertz))

    def ring(self, words: str | None) -> None:
        """Ring, and say `words`, over and over. None ends that. With no voice, they are English."""
        self._ringing = words
        self.hush()
        self._queue.put(_Sound())

    def dismiss(self) -> None:
        self.unspoken = None

    def close(self) -> None:
        self._is_closed = True
        self._queue.put(None)
        self._thread.join(1)

    def _work(self) -> None:
        self._play(array.array("h", [0]))  # to know at once whether there is a device
        while not self._is_closed:
            try:
                sound = self._queue.get(timeout=None if self._ringing is None else RING_PAUSE)
            except queue.Empty:
                sound = _Sound()
            if sound is None:
                return
            if sound.hertz:
                self._play(_tones(sound.hertz))
            elif sound.words:
                self._speak(sound)
            elif (words := self._ringing) is not None:
                self._play(_tones(*RING))
                if self._ringing and (samples := _spoken(self.voice or _english(), words)):
                    self._play(samples, self._turn)

    def _speak(self, sound: _Sound) -> None:
        if sound.turn not in (None, self._turn):
            return
        samples = _decoded(sound.recording) or _spoken(self.voice, sound.words)
        self._play(samples or _tones(UNSPOKEN), sound.turn)
        if sound.turn is None and (self.trouble or not samples):
            self.unspoken = sound.words

    def _play(self, samples: array.array, turn: int | None = None) -> None:
        """The device is opened each time, so one that is plugged in later is heard."""
        import miniaudio

        is_over = threading.Event()

        def pieces() -> Generator[array.array, int, None]:
            padded, at = samples + array.array("h", [0] * (3 * RATE * BUFFER_MS // 1000)), 0
            count = yield padded[:0]
            while at < len(padded) and turn in (None, self._turn) and not self._is_closed:
                at, count = at + count, (yield padded[at : at + count])
            is_over.set()

        # With no sound card, ALSA fills the terminal with errors.
        unwanted = ("NULL", "CUSTOM", "JACK", None if Path("/dev/snd").exists() else "ALSA")
        backends = [each for each in miniaudio.Backend if each.name not in unwanted]
        try:
            device = miniaudio.PlaybackDevice(
                nchannels=1, sample_rate=RATE, buffersize_msec=BUFFER_MS, backends=backends
            )
            with closing(device):
                next(stream := pieces())
                device.start(stream)
                self.trouble = None if is_over.wait(len(samples) / RATE + 5) else NO_DEVICE
        except miniaudio.MiniaudioError:
            self.trouble = NO_DEVICE


@cache
def _english() -> Voice | None:
    return find_voice("en")


def _spoken(voice: Voice | None, words: str) -> array.array | None:
    return _decoded(voice.wav(words)) if voice else None


def _decoded(sound: bytes | None) -> array.array | None:
    import miniaudio

    try:
        return miniaudio.decode(sound, nchannels=1, sample_rate=RATE).samples if sound else None
    except miniaudio.MiniaudioError:
        return None


@cache
def _tones(*pitches: float) -> array.array:
    """A fifth of a second of each."""
    length = RATE // 5
    swells = [20_000 * min(1.0, 8 * math.sin(math.pi * n / length)) for n in range(length)]
    waves = (
        math.sin(math.tau * hertz * n / RATE) * swells[n]
        for hertz in pitches
        for n in range(length)
    )
    return array.array("h", map(round, waves))
