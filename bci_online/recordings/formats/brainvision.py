"""BrainVision: a header that names a file of samples and one of markers. MNE decodes them."""

import re
from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats import text
from bci_online.recordings.formats.raw import from_raw


def recognises(start: bytes) -> bool:
    return re.match(rb"\W*Brain ?Vision.*Header File", start) is not None


def read(path: Path) -> Contents:
    import mne

    limits.check_size(path.stat().st_size, limits.MAX_HEADER_BYTES, "bytes in its header")
    pairs = (line.partition("=") for _, line in text.lines(path))
    header = {key.strip().casefold(): value.strip() for key, _, value in reversed(list(pairs))}
    limits.check_channels(int(header.get("numberofchannels", "")))
    samples, markers = (path.parent / header.get(key, "") for key in ("datafile", "markerfile"))
    if not samples.is_file():
        raise InputError(
            f"Its samples are in {header.get('datafile')}, which is missing. Put it in the same "
            "folder; if you renamed it, correct DataFile and MarkerFile in the header."
        )
    if header.get("markerfile") and not markers.is_file():
        raise InputError(
            f"Its cues are in {markers.name}, which is missing. Put it in the same folder, "
            "or delete the MarkerFile line from the header."
        )
    raw = mne.io.read_raw_brainvision(path)
    if header.get("dataformat", "").upper() == "BINARY":
        frame = len(raw.ch_names) * (2 if "16" in header.get("binaryformat", "") else 4)
        held, spare = divmod(samples.stat().st_size, frame)
        by_channel = header.get("dataorientation", "").upper() == "VECTORIZED"
        if int(header.get("datapoints", 0)) > held or (spare and by_channel):
            raise ValueError(f"{samples.name} is cut off")
    in_volts = np.array(raw.get_channel_types()) != "misc"
    contents = from_raw(raw, np.where(in_volts, 1e6, 1))
    contents.units = ["uV" if known else "" for known in in_volts]
    return contents
