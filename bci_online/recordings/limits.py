"""How large a recording may be. Each limit lies well above real use."""

from bci_online.errors import InputError

MAX_CHANNELS = 1024
MIN_RATE, MAX_RATE = 1.0, 100_000.0
MAX_VALUES = 1 << 30  # channels in use times samples: 8 GB as float64
MAX_EVENTS = 1_000_000
MAX_SECONDS = 3600.0  # of a task, a span or a cue's place in its trial
MAX_UNPACKED_BYTES = 4 << 30  # for formats that are read whole, and for text
SMALL_BYTES = 64 << 20  # any file may unpack to this
MAX_PACKING = 200  # how many times its size a file may unpack to beyond that
MAX_HEADER_BYTES = 4 << 20  # a header, a line of text, a file of labels
MAX_NESTING = 32


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"It has {count:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Export the EEG channels alone, with one sample a row if it is a table."
        )


def check_rate(rate: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"A rate of {rate:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:,.0f} Hz. "
            "Give the true one with --rate."
        )


def check_size(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"It holds {count:,} {things}, and the limit is {limit:,}. Export a smaller part of it."
        )


def check_unpacked(count: int, packed: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(SMALL_BYTES, MAX_PACKING * packed))
    if count > limit:
        raise InputError(
            f"It unpacks to over {limit:,} bytes, which is the limit for a file of its size. "
            "If you trust it, unpack it yourself, or save it again without compression."
        )
