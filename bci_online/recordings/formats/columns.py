"""The part that each column of a table plays."""

from dataclasses import dataclass, field


@dataclass
class Columns:
    """Columns are given by their index."""

    names: list[str]
    channels: list[int] = field(default_factory=list)  # in the order that --channels counts them
    not_eeg: set[int] = field(default_factory=set)
    marks: list[int] = field(default_factory=list)  # labels or triggers
    maybe_marks: list[int] = field(default_factory=list)  # channels, unless they turn out so
    dated_marks: tuple[int, int] | None = None  # OpenViBE's: codes, and the time of each
    time: int | None = None
    counter: int | None = None
    rate: float | None = None
    unit: str = ""
    default_names: bool = False
    notes: list[str] = field(default_factory=list)
