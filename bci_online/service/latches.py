"""How often a latched service would have needed a person, on recordings that are played whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.acquisition.source import Chunk, Connected
from bci_online.client import Order
from bci_online.control.settings import Settings
from bci_online.control.stopping import Stop
from bci_online.decoding.model import ModelData
from bci_online.eeg.recording import RecordingData
from bci_online.service.controller import Controller
from bci_online.training.scheme_scores import Estimate, rate_of


def latches_per_hour(
    model: ModelData, recordings: Sequence[RecordingData], settings: Settings
) -> Estimate:
    """A carer resumes as soon as each fault is over. Nobody answers, so the chair mostly stands."""
    latches = 0
    for recording in recordings:
        controller = Controller(model, replace(settings, latch=True), False, False, unhurried=True)
        controller.connect(Connected(recording.name, recording.rate, model.channels))
        controller.apply(Order.RESUME)
        start = 0
        while (end := start + controller.wanted) <= recording.signal.shape[1]:
            time = end / recording.rate
            controller.feed(Chunk(recording.signal[:, start:end], np.full(end - start, time)), time)
            if controller.message(time).paused_by is Stop.FAULT:
                controller.apply(Order.RESUME)
                latches += 1
            start = end
    return rate_of(latches, sum(r.signal.shape[1] / r.rate for r in recordings) / 3600)
