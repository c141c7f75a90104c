"""`bci-online pause`, `stop`, `resume`, `answer` and `keys`"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli.options import Address, Keys
from bci_online.cli.terminal import show
from bci_online.errors import InputError
from bci_online.settings.options import DEFAULT_ADDRESS
from bci_online.wording import quoted


def pause(address: Address = DEFAULT_ADDRESS, keys: Keys = None) -> None:
    """Hold a running service at `stop` until a person resumes it."""
    _order("pause", address, keys)


def stop(address: Address = DEFAULT_ADDRESS, keys: Keys = None) -> None:
    """Like `pause`, but published as an emergency stop."""
    _order("emergency_stop", address, keys)


def resume(address: Address = DEFAULT_ADDRESS, keys: Keys = None) -> None:
    """Let a paused service give commands again."""
    _order("resume", address, keys)


def answer(address: Address = DEFAULT_ADDRESS, keys: Keys = None) -> None:
    """End a call, and tell the person that someone is coming."""
    _order("answer", address, keys, " If the board has stopped, answer on the home page.")


def _order(name: str, address: str, keys: Path | None, remedy: str = "") -> None:
    from bci_online.client import Client

    with Client(address, keys) as client:
        try:
            getattr(client, name)()
        except ConnectionError as error:
            raise InputError(f"{error}{remedy}") from None
    show("The service took the order.")


def keys(folder: Annotated[Path, Argument(help="Where to put the keys.")]) -> None:
    """Make the keys for publishing to other machines."""
    from bci_online.service.network import make_keys

    make_keys(folder)
    show(f"Start the service with --keys {quoted(folder / 'service')}.")
    show(f"Copy {folder / 'client'} to each receiver. Whoever holds it can listen and resume.")
