"""Real rest, with what an hour can bring: drying gel, a change of gain, a meal, closed eyes."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import butter, sosfilt
from threadpoolctl import threadpool_limits

from bci_online.acquisition.source import Chunk
from bci_online.control.check import measure_levels
from bci_online.control.settings import Settings
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import Reading, Trial
from bci_online.recordings.read import read_recording
from bci_online.service.controller import Controller
from bci_online.training.splicing import rest_steps

BEFORE, DURING, AFTER = 120, 60, 300  # seconds


def plain_rest(recordings):
    """Their rest periods, played over and over."""
    first, steps = recordings[0], np.hstack([rest_steps(each) for each in recordings])
    samples = np.arange(round((BEFORE + DURING + AFTER) * first.rate))
    signal = steps.take(samples, axis=1, mode="wrap").cumsum(axis=1)
    return replace(first, signal=signal, trials=(Trial(0, REST, BEFORE),))


def _seconds(rest):
    return np.arange(rest.signal.shape[1]) / rest.rate


def scaled(rest, gain, over=DURING):
    """Every channel goes to `gain` times its size, within `over` seconds, and stays there."""
    gains = np.interp(_seconds(rest), [BEFORE, BEFORE + over], [1, gain])
    return replace(rest, signal=(np.diff(rest.signal, prepend=0) * gains).cumsum(axis=1))


def chewing(rest, strokes_a_second=0.0, seconds=DURING):
    """Made-up muscle noise, with three times each channel's level between 8 and 30 Hz."""
    times, noise = _seconds(rest), np.random.default_rng(0).normal(size=rest.signal.shape)
    noise = sosfilt(butter(2, 15, "highpass", fs=rest.rate, output="sos"), noise)
    own, theirs = (measure_levels(each, rest.rate)[0, :, None] for each in (noise, rest.signal))
    if strokes_a_second:
        noise *= 2**0.5 * np.sin(np.pi * strokes_a_second * times)
    bout = (times > BEFORE) & (times < BEFORE + seconds)
    return replace(rest, signal=rest.signal + 3 * theirs / own * noise * bout)


def closed_eyes(rest, closed):
    """With the same person's recording of `closed` eyes in the place of one minute."""
    steps, start = np.diff(rest.signal, prepend=0), round(BEFORE * rest.rate)
    minute = np.diff(closed.signal)[:, : round(DURING * rest.rate)]
    steps[:, start : start + minute.shape[1]] = minute
    return replace(rest, signal=steps.cumsum(axis=1))


HOURS = {
    "Plain rest": lambda rest: rest,
    "Fading to a half": partial(scaled, gain=1 / 2),
    "Fading to a third": partial(scaled, gain=1 / 3),
    "Doubling at once": partial(scaled, gain=2, over=1),
    "Chewing for a minute": chewing,
    "Chewing in strokes, for half a minute": partial(chewing, strokes_a_second=1.5, seconds=30),
    "Chewing for four minutes": partial(chewing, seconds=240),
    "Closed eyes for a minute": None,  # for those of whom there is such a recording
}


def hours(case, model):
    """By the name of each hour that this case can have, what `unasked` gives."""
    rest = plain_rest(case.read()[1])
    spoilt = {name: spoil(rest) for name, spoil in HOURS.items() if spoil}
    if (path := case.test[0].with_name(f"{case.name[:4]}R02.edf")).is_file():
        closed = read_recording(path, Reading(channels=rest.channels))
        spoilt["Closed eyes for a minute"] = closed_eyes(rest, closed)
    with threadpool_limits(1):
        return {name: unasked(model, recording) for name, recording in spoilt.items()}


def unasked(model, rest):
    """From the disturbance on: the share of the time in which a held command moves; the same after
    its first minute; false commands and scanning's picks a minute; the share that is `ok`."""
    controller = Controller(model, Settings(scheme="scan"), real_time=False, unhurried=True)
    messages, start = [], 0
    while (end := start + controller.pipeline.wanted) <= rest.signal.shape[1]:
        time = end / rest.rate
        controller.feed(Chunk(rest.signal[:, start:end], np.full(end - start, time)), time)
        messages.append(controller.message(time))
        start = end
    first, *later = [message for message in messages if message.time >= BEFORE]
    minutes, last = (DURING + AFTER) / 60, later[-1]
    return (
        np.mean([message.intent != REST for message in later]),
        np.mean([message.intent != REST for message in later if message.time > BEFORE + DURING]),
        (last.command_seq - first.command_seq) / minutes,
        (last.move_seq - first.move_seq) / minutes,
        np.mean([message.state == "ok" for message in later]),
    )
