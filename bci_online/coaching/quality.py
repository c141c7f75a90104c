"""Each electrode's quality, with advice in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.control.check import Contact

NOISY = 40.0  # µV RMS from 8 to 30 Hz: few brains reach it
SOME_HUM = 30.0  # µV RMS
SMOOTHING = 0.05  # a step of the displayed levels, at some 30 a second

ADVICE = {
    "not finite": "No numbers arrive. Check the sender and its link to the amplifier.",
    "railed": "No contact. Part the hair, add gel and press the electrode down. "
    "If all are railed, check the reference and the ground. Leave unused ones out with --channels.",
    "flat": "No signal. Check the lead and its plug, or leave the channel out with --channels.",
    "counting": "This is a counter, not EEG. Leave it out with --channels.",
    "ignored": "The model goes on without it. Mend the contact, and it is taken back.",
    "humming": "Sudden mains hum. Improve the contact, and check the ground electrode.",
    "loud": "Far too loud. Keep still and unclench your jaw. If it lasts, reseat the electrode.",
    "some hum": "Steady mains hum, which is filtered out. For a cleaner signal, improve the "
    "contact, unplug the laptop, and move away from cables.",
    "noisy": "Noisy. Relax your jaw, brow and neck, and fasten the lead so that it cannot swing.",
}


class Electrode(NamedTuple):
    name: str
    grade: str  # good, fair or bad
    problem: str | None  # a key of ADVICE
    rms: float  # µV, from 8 to 30 Hz


class Quality:
    """Grades the electrodes that a signal check follows, steadily enough to read."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels = channels
        self._levels: np.ndarray | None = None

    def __call__(self, contact: Contact) -> list[Electrode]:
        levels = contact.rms.clip(max=10 * NOISY)  # or one spike would linger
        before = levels if self._levels is None else self._levels
        self._levels = levels = before + SMOOTHING * (levels - before)
        electrodes = []
        for name, found, ignored, rms, hum in zip(
            self.channels, contact.faults, contact.ignored, *levels.tolist(), strict=True
        ):
            fault = "ignored" if ignored else found
            blemish = "some hum" if hum > max(SOME_HUM, rms) else "noisy" if rms > NOISY else None
            grade = "bad" if fault else "fair" if blemish else "good"
            electrodes.append(Electrode(name, grade, fault or blemish, round(rms, 1)))
        return electrodes


def advice(electrodes: Sequence[Electrode]) -> list[tuple[str, str, str]]:
    """The grade, the electrodes and the remedy of each present problem, the worst first."""
    found = []
    for problem, remedy in ADVICE.items():
        if those := [electrode for electrode in electrodes if electrode.problem == problem]:
            found.append((those[0].grade, ", ".join(each.name for each in those), remedy))
    return found
