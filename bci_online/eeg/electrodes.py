"""What a channel's label means: which electrode it is, where, and whether it is EEG at all."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

GRAZ_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")  # the first 8 of its 17 channels

# Rows of the 10-5 system, by their distance from the central one.
_ROWS = {
    row: distance / 2
    for distance, rows in enumerate(
        ["C T", "FCC FTT CCP TTP", "FC FT CP TP", "FFC FFT CPP TPP", "F P", "AFF PPO", "AF PO"]
    )
    for row in rows.split()
} | {"AFp": 3.5, "POO": 3.5, "Fp": 4.0, "O": 4.0, "OI": 4.5, "NFp": 4.5, "N": 5.0, "I": 5.0}
_SPELLING = {row.casefold(): row for row in _ROWS}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_ELECTRODE = re.compile(
    rf"(?:(?:eeg|raw)[\s:._-]*)?({'|'.join(_SPELLING)})(z|10|[1-9])(h?)"
    r"(?:\s*[-_:/]\s*(?:ref\w*|le|re|av[eg]?|c?ar|cms|[am][12]|a1a2|m1m2))?[.\s]*",
    re.IGNORECASE | re.ASCII,
)
_OTHER_SITE = re.compile(r"(?:eeg[\s:._-]*)?(?:[am][12]|cb[12z])(?:-\w+)?\.*", re.IGNORECASE)
_SERIES = re.compile(r"(?:e[ex]g[\s:._-]*)?[a-z]{1,2}[ _-]?\d+", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"(?:e[ex]g|ch(?:an(?:nel)?)?|col(?:umn)?|[\s:._#-])*\d*", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|accel|gyro|magnet|batter|counter|time|stamp|trigger|marker|annotation|impedan"
    r"|(?<![a-z])(?:acc[xyz]?|aux|status|stim?|stimulus|trig?|trg|mrk|events?|index|idx|count|cnt"
    r"|sample|samples|packet|package|epoch|clock|validation|valid|interpolated?|quality|cq|eq"
    r"|analog|digital|resp|gsr|eda|ppg|spo2|temp|temperature|erg|plet|misc|other|unused|not used"
    r"|label|class|unnamed|date|trial|sync)(?![a-z])",
    re.IGNORECASE,
)
_TRIGGER = re.compile(
    r"(?:eeg\.)?(?:status|trig(?:ger)?s?|trg|stim?|stimulus|markers?|mrk|events?)"
    r"(?:[ _]?(?:channel|\d+|code|value(?:[ _]?int)?|hardware))?",
    re.IGNORECASE,
)
_EEG_TYPES = {"", "eeg", "exg", "unknown", "signal", "data", "n/a"}


def clean(label: str) -> str:
    """`EEG Fcz.-REF` and the like in their standard spelling; any other label trimmed."""
    label = " ".join(label.replace("\0", " ").split())
    if match := _ELECTRODE.fullmatch(label):
        return _SPELLING[match[1].casefold()] + (match[2] + match[3]).lower()
    return label


def canonical(name: str) -> str:
    """A form in which two names of one channel are equal."""
    name = clean(name)
    return _OLD_NAMES.get(name, name) if is_electrode(name) else name.rstrip(".").casefold()


def is_electrode(label: str) -> bool:
    return _ELECTRODE.fullmatch(label.strip()) is not None


def is_on_head(label: str) -> bool:
    """Whether a label names an electrode, a pair of them (`C3-P3`), an ear or a mastoid."""
    pair = re.split(r"\s*[-–:/]\s*(?=\w+\.*$)", label)
    return is_electrode(label) or all(map(is_electrode, pair)) or bool(_OTHER_SITE.fullmatch(label))


def is_numbered(label: str) -> bool:
    """Whether a label is one of a series, as on caps whose electrodes are `B12` or `E101`."""
    return is_placeholder(label) or _SERIES.fullmatch(label) is not None


def is_placeholder(label: str) -> bool:
    """Whether a label, such as `Channel 3` or none, says nothing about the channel."""
    return _PLACEHOLDER.fullmatch(label) is not None


def is_eeg(label: str, kind: str = "") -> bool:
    return kind.strip().casefold() in _EEG_TYPES and not _NOT_EEG.search(label)


def unicorn_stream(labels: Sequence[str], kind: str) -> tuple[list[str], list[str]] | None:
    """Its channels' labels and types, if an LSL stream of type `kind` is a Unicorn's."""
    if kind == "Data" and list(labels) == [""] * 17:
        return [*UNICORN, *[""] * 9], ["eeg"] * 8 + ["other"] * 9
    return None


def is_trigger(label: str) -> bool:
    return _TRIGGER.fullmatch(label.strip()) is not None


def distance_from_motor_cortex(name: str) -> tuple[float, float]:
    """A sort key: least along the strip from C3 to C4, and infinite for an unknown name."""
    match = _ELECTRODE.fullmatch(canonical(name))
    if not match:
        return np.inf, 0
    column = 0 if match[2] == "z" else (int(match[2]) + 1) // 2 - len(match[3]) / 2
    return _ROWS[match[1]] ** 2 + max(column - 2, 0) ** 2, column


def positions(names: Sequence[str]) -> np.ndarray:
    """(n, 2) places on a flat head of radius 1, nose up and right to the right; NaN if unknown."""
    known = _flat_montage()
    return np.array([known.get(canonical(name), (np.nan, np.nan)) for name in names]).reshape(-1, 2)


@cache
def _flat_montage() -> dict[str, tuple[float, float]]:
    from mne.channels import make_standard_montage

    flat = {}
    for name, (x, y, z) in (
        make_standard_montage("spherical_1005").get_positions()["ch_pos"].items()
    ):
        radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)  # the nasion and ears lie at 1
        bearing = np.arctan2(y, x)
        flat[canonical(name)] = radius * np.cos(bearing), radius * np.sin(bearing)
    return flat
