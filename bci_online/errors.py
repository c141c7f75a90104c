"""The exceptions that users are meant to see. Each message gives the cause and the remedy."""

import logging


class InputError(ValueError):
    """Bad input. Commands print it, and exit with code 2."""


class MissingChannelsError(InputError):
    """A source lacks channels that the model needs, so waiting for it would not help."""


class EstimatorError(InputError):
    """A model's file is whole, but its maker's own estimator is not trusted or not installed."""


class RunError(OSError):
    """A disk or a receiver failed during a session. Commands print it, and exit with code 1."""


def in_words(error: Exception) -> str:
    """What to tell a carer of `error`. One that nobody expected is also logged in full."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error}. Check that the disk is there, and is not full."
    logging.getLogger(__name__).error("%r", error, exc_info=error)
    return f"That failed ({error!r}). Try again, and report it if it lasts."
