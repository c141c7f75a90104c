"""A file of labels, one for each trial."""

from pathlib import Path

import numpy as np

from bci_online.recordings.cues import event_name
from bci_online.recordings.formats import mat_file
from bci_online.recordings.formats.detect import reading_file


def read_labels(path: Path) -> list[str]:
    with reading_file(path):
        return [event_name(v) for v in np.ravel(next(iter(mat_file.read_variables(path).values())))]
