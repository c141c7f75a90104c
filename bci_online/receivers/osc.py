"""Open Sound Control, for music, art and game engines."""

import logging
import re

from pythonosc.udp_client import SimpleUDPClient

from bci_online.client import Command
from bci_online.errors import InputError

log = logging.getLogger(__name__)


class Osc:
    machine = False

    def __init__(self, destination: str) -> None:
        match = re.fullmatch(r"\[?(.+?)\]?:(\d{1,5})", destination)
        if not (match and 0 < int(match[2]) < 65536):
            raise InputError(f"{destination!r} is not HOST:PORT. Write it like 127.0.0.1:9000.")
        # `localhost` may mean IPv6 first, where few OSC programs listen.
        host = "127.0.0.1" if match[1] == "localhost" else match[1]
        try:
            self._sender = SimpleUDPClient(host, int(match[2]))
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"Cannot find {host} ({error}). Check it, or give its IP address."
            ) from None
        self._failing = False

    def obey(self, command: Command) -> None:
        try:
            self._sender.send_message("/bci/command", command.command)
            self._sender.send_message("/bci/velocity", [float(part) for part in command.velocity])
            self._sender.send_message("/bci/state", command.state)
            self._failing = False
        except OSError as error:
            if not self._failing:
                log.warning("Cannot send OSC (%s). Check the network; this keeps trying.", error)
            self._failing = True

    def close(self) -> None:
        self.obey(Command(state="closed"))
