"""BrainVision: a header that names a file of samples and one of markers. MNE decodes them."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bci_online.recordings import limits
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats import text
from bci_online.recordings.formats.companion import companion
from bci_online.recordings.formats.raw import from_raw


def recognises(start: bytes) -> bool:
    title = start.decode(text.encoding_of(start) or "ascii", "ignore")
    return re.match(r"\s*Brain ?Vision.*Header File", title) is not None


def read(path: Path) -> Contents:
    import mne

    limits.check_size(path.stat().st_size, limits.MAX_HEADER_BYTES, "bytes in its header")
    lines = [line.strip().partition("=") for _, line in text.lines(path)]
    header = {key.strip().casefold(): value.strip() for key, _, value in reversed(lines)}
    limits.check_channels(int(header.get("numberofchannels", "")))
    samples = companion(path, header.get("datafile", ""), ".eeg")
    mended = {"codepage": "UTF-8", "datafile": str(samples)}
    if header.get("markerfile"):
        mended["markerfile"] = str(companion(path, header["markerfile"], ".vmrk"))
    # MNE takes a header only as the recorder wrote it, not as an editor saved it again.
    with TemporaryDirectory() as folder:
        copy = Path(folder, "header.vhdr")
        rows = (
            key + sign + mended.get(key.strip().casefold(), value) for key, sign, value in lines
        )
        copy.write_text("\n".join(rows) + "\n", encoding="utf-8")
        raw = mne.io.read_raw_brainvision(copy)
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
