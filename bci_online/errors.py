"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message gives the cause and the remedy; commands print it and exit 2."""
