"""Makes sense of what an LSL stream says about itself, and of what it leaves unsaid."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from bci_online.acquisition.source import Chunk, Event, Note
from bci_online.eeg.channels import Choice, choose_channels, needs_values, other_channels
from bci_online.eeg.electrodes import unicorn_stream
from bci_online.eeg.recording import OtherChannel, Reading
from bci_online.eeg.units import TYPICAL, microvolts_per, typed_unit, unit_name
from bci_online.errors import InputError
from bci_online.recordings.stream_description import Channel, Description
from bci_online.recordings.timing import SLOWEST_SIGNAL, stamped_rate

UNIT_SAMPLES = 16  # enough to tell units a thousand times apart

_INTEGER_FORMATS = (4, 5, 6, 7)  # liblsl's cf_int32, cf_int16, cf_int8 and cf_int64


def needs_samples(info: Any, reading: Reading, remembered: Reading | None) -> bool:
    """Whether only the samples can tell the stream's rate, or which channels are EEG."""
    if not (reading.rate or info.nominal_srate()):
        return True
    labels, types, _ = _channels(info)
    is_named = reading.names and len(reading.names) == len(labels)
    return not is_named and needs_values(labels, types, reading, remembered)


def describe(
    info: Any, reading: Reading, remembered: Reading | None, first: Chunk | None
) -> tuple[Choice, float, np.ndarray | None]:
    """The channels to take, the rate, and µV per unit (channels, 1) if the unit is known.

    `first` is a few seconds of every channel with the sender's stamps, if they were needed.
    """
    rate, notes = reading.rate or info.nominal_srate(), []
    if not rate:
        expected = remembered.rate if remembered else None
        rate = stamped_rate(first.times, expected) if first else None
        if not rate or rate < SLOWEST_SIGNAL:
            raise InputError(
                f"The LSL stream {info.name()} states no rate, and sends too little to measure "
                "one. Check that it sends raw EEG, or give --rate."
            )
        notes.append(f"It states no rate; its stamps give {rate:g} Hz. --rate overrides that.")

    def look(picks: list[int]) -> tuple[np.ndarray, float]:
        return first.signal[picks].astype(float) if first else np.empty((len(picks), 0)), rate

    labels, types, are_defaults = _channels(info)
    choice = choose_channels(
        labels, reading, remembered, types, default_labels=are_defaults, look=look
    )
    choice = choice._replace(notes=(*notes, *choice.notes))
    if reading.unit:
        return choice, float(rate), np.array([[typed_unit(reading.unit)]])
    kind = "int" if info.channel_format() in _INTEGER_FORMATS else "float"
    units = description_of(info).units(kind)
    usual = microvolts_per(remembered.unit) if remembered and remembered.unit else None
    scales = [microvolts_per(units[index]) or usual for index in choice.indices]
    return choice, float(rate), None if None in scales else np.array(scales, float)[:, None]


def others_of(info: Any, choice: Choice) -> tuple[list[int], tuple[OtherChannel, ...], int]:
    """See `other_channels`."""
    return other_channels(choice, _channels(info)[1], description_of(info).field("unit"))


def _channels(info: Any) -> tuple[list[str], list[str], bool]:
    """Their labels and types, and whether those are only a headset's defaults."""
    labels, types = description_of(info).labels(), description_of(info).field("type")
    unicorn = unicorn_stream(labels, info.type())
    return (*unicorn, True) if unicorn else (labels, types, False)


def description_of(info: Any) -> Description:
    def find(path: str) -> Iterator[Channel]:
        element = reduce(lambda parent, tag: parent.child(tag), path.split("/"), info.desc())
        while not element.empty():
            yield element.child_value
            element = element.next_sibling(element.name())

    return Description(find, info.channel_count())


def in_microvolts(
    chunks: Iterator[Chunk | Event | None],
    scale: np.ndarray | None,
    level: float | None,
    trusted: bool,
    used: int,
    alike: int = 0,
) -> Iterator[Chunk | Event | None]:
    """Scale the `used` rows of the chunks, and the next few that are `alike` as the first is.

    Unless the unit is `trusted`, the first chunks are held to check it.
    """
    stated = np.ones((1, 1)) if scale is None else scale
    in_uv = np.all(stated == 1)
    factor, held = 1.0 if trusted else None, None
    for chunk in chunks:
        if not isinstance(chunk, Chunk):
            yield chunk
            continue
        if factor is None:
            held = Chunk(*map(np.hstack, zip(held, chunk, strict=True))) if held else chunk
            if len(held.times) < UNIT_SAMPLES:
                continue
            chunk, held = held, None
            factor = _unit_factor(chunk.signal[:used] * stated, level or TYPICAL, scale is not None)
            if factor and scale is None:
                unit = unit_name(factor)
                yield Note(f"The stream states no unit; {unit} was inferred. --unit overrides it.")
            elif factor and factor != 1:
                yield Note(f"The stream's unit is not plausible, so it is scaled by {factor:g}.")
        if not (in_uv and factor == 1):
            chunk = Chunk(chunk.signal.astype(float), chunk.times)
            chunk.signal[:used] *= stated * (factor or 1.0)
            chunk.signal[used : used + alike] *= stated[0] * (factor or 1.0)
        yield chunk


def _unit_factor(signal: np.ndarray, level: float, stated: bool) -> float | None:
    """The power of 1000 that brings `signal` near `level`; None while the signal is flat.

    More cautious than `infer_unit` is with a whole file: a stream's first samples are too few for
    a spectrum, and may come from electrodes that are not yet in place.
    """
    steps = np.abs(np.diff(signal))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    if len(steps) < UNIT_SAMPLES:
        return None
    decades = math.log10(level / np.median(steps))
    if stated:  # overrule the stream only where volts and microvolts were mixed up
        return 1e6 if decades > 4.5 else 1e-6 if decades < -4.5 else 1.0
    return 1e6 if decades > 4.8 else 1e3 if decades > 2 else 1.0
