"""Sends calls to a phone or a home hub, through Apprise. It never tells an address."""

import logging
import threading
from collections.abc import Sequence
from typing import Any
from urllib.parse import parse_qs, urlsplit

from bci_online.errors import InputError

RETRY_SECONDS, REPEAT_SECONDS, CLOSE_SECONDS = 5.0, 120.0, 2.0
EXAMPLE = "as in ntfys://SERVER/TOPIC or mqtt://BROKER/TOPIC"

log = logging.getLogger(__name__)


class Destination:
    """Where one Apprise `address` leads. `words` say so, and hold none of its secrets."""

    def __init__(self, address: str) -> None:
        for name in ("apprise", "urllib3", "paho"):  # which would print the address
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        from apprise import Apprise

        address = address.strip()
        try:
            parts = urlsplit(address)
            if parts.scheme.startswith("mqtt") and "qos" not in parse_qs(parts.query):
                address += f"{'&' if parts.query else '?'}qos=1"  # or a hung broker passes for one
            self._plugin: Any = Apprise.instantiate(address)
        except ValueError:
            self._plugin = None
        self.is_usable = bool(self._plugin and self._plugin.enabled)
        self.words = _in_words(self._plugin) if self.is_usable else "an address that cannot be used"

    def send(self, text: str) -> bool:
        """Whether it was taken. This may block for seconds."""
        try:
            return bool(self._plugin.notify(text, title="bci-online", notify_type="warning"))
        except Exception:  # each plugin has errors of its own, which may quote the address
            return False


def check_address(address: str) -> None:
    """For one that is typed. A saved one that has gone bad must hold up no board and no other."""
    if not Destination(address).is_usable:
        raise InputError(
            f"That address for calls cannot be used. Write one of Apprise's, {EXAMPLE}. "
            "For a web hook, write jsons:// in place of https://."
        )


def _in_words(plugin: Any) -> str:
    if plugin.service_name == "ntfy" and plugin.mode == "cloud":
        return "a public topic of ntfy.sh on the internet, which anyone who knows its name can read"
    # Most services put a token where these have a host.
    has_host = plugin.service_name in (
        "ntfy",
        "JSON",
        "XML",
        "Form",
        "MQTT Notification",
        "HomeAssistant",
        "Gotify",
    )
    return f"{plugin.service_name} at {plugin.host}" if has_host else str(plugin.service_name)


class Notifier:
    """Sends to each of `addresses` from its own thread, so one that hangs holds up no other."""

    def __init__(self, addresses: Sequence[str]) -> None:
        self.destinations = [Destination(address) for address in addresses]
        self._failing: dict[Destination, bool] = {}  # after each one's try at the newest text
        self._text: tuple[str, bool] | None = None
        self._changed = threading.Condition()
        self._is_closed = False
        self._threads = [
            threading.Thread(target=self._work, args=[each], daemon=True)
            for each in self.destinations
        ]
        for thread in self._threads:
            thread.start()

    @property
    def trouble(self) -> str | None:
        failing = " or ".join(each.words for each, fails in self._failing.copy().items() if fails)
        return f"The call has not reached {failing}. It is being tried again." if failing else None

    @property
    def is_delivered(self) -> bool:
        return all(self._failing.get(each) is False for each in self.destinations)

    def send(self, text: str, repeats: bool) -> None:
        """Send `text` in place of any earlier one, until it is taken, or over and over."""
        with self._changed:
            self._text, self._failing = (text, repeats), {}
            self._changed.notify_all()

    def close(self) -> None:
        """The last text has a moment to leave, as the process may be about to end."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(CLOSE_SECONDS)

    def _work(self, destination: Destination) -> None:
        tried, seconds = None, None

        def has_news() -> bool:
            return self._is_closed or self._text is not tried

        while True:
            with self._changed:
                self._changed.wait_for(has_news, seconds)
                if not self._text or (self._is_closed and self._text is tried):
                    return
                tried, failing = self._text, self._failing
            text, repeats = tried
            is_taken, has_failed = destination.send(text), failing.get(destination)
            failing[destination] = not is_taken
            if not (is_taken or has_failed):
                log.warning("%s", self.trouble, extra={"lasting": True})
            seconds = RETRY_SECONDS if not is_taken else REPEAT_SECONDS if repeats else None
