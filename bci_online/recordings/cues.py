"""Events from a channel or a column that has a value for every sample."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.recordings.contents import Event
from bci_online.recordings.limits import MAX_EVENTS, check_size


def trigger_events(values: np.ndarray) -> list[Event]:
    """An event wherever a (samples,) trigger channel takes up a value other than its idle one."""
    values = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
    starts = np.flatnonzero(np.diff(values, prepend=0) != 0)
    starts = starts[values[starts] != 0]
    check_size(len(starts), MAX_EVENTS, "events")
    return [Event(int(start), event_name(values[start])) for start in starts]


def label_runs(labels: Iterable[str]) -> list[Event]:
    """An event for each stretch of equal labels, given a label for every sample."""
    events, start = [], 0
    for key, run in groupby(labels, str.casefold):
        label, *same = run
        length = 1 + len(same)
        if key not in ("", "nan"):
            events.append(Event(start, label, samples=length))
            check_size(len(events), MAX_EVENTS, "events")
        start += length
    # Zero between single marks is no event. Between long stretches it may well be a class.
    marks = all(event.samples == 1 for event in events if event.name != "0")
    return [event for event in events if not (marks and event.name == "0")]
