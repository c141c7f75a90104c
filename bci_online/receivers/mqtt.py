"""Publishes each pick to an MQTT broker, for a home hub."""

import logging
import os
import re
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.guard import move_of

PASSWORD = "BCI_ONLINE_MQTT_PASSWORD"  # other users could read it on a command line
PORT, TLS_PORT, ALIVE_SECONDS = 1883, 8883, 10

log = logging.getLogger(__name__)


class Mqtt:
    """A pick is sent at once or never, and is not retained, so no lamp comes on by itself later.

    A broker that is absent is only warned of: the person's board must not end with it.
    """

    def __init__(self, broker: str, topic: str, user: str | None, tls: bool) -> None:
        match = re.fullmatch(r"(?:\[([\w:.%]+)\]|(\w[\w.-]*))(?::(\d{1,5}))?", broker)
        if not (match and 0 < (port := int(match[3] or (TLS_PORT if tls else PORT))) < 65536):
            raise InputError(f"{broker!r} is not HOST or HOST:PORT. Write it like 127.0.0.1:1883.")
        if not re.fullmatch(r"[^+#$\0][^+#\0]*", topic):
            raise InputError(f"--topic {topic} cannot be published on. Write it like home/pick.")
        self._broker, self._topic, self._trouble = broker, topic, ""
        self._move: object = None
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if user:
            client.username_pw_set(user, os.environ.get(PASSWORD))
        if tls:
            client.tls_set()
        client.on_connect = self._connected
        client.on_connect_fail = lambda *_: self._warn("cannot be reached. Check that it runs")
        client.reconnect_delay_set(1, 2)
        client.connect_async(match[1] or match[2], port, ALIVE_SECONDS)
        client.loop_start()

    def obey(self, command: Command) -> None:
        if not command.message:
            return
        before, self._move = self._move, move_of(command)
        # An earlier receiver may have sent one that is under way.
        if before not in (None, self._move) and command.command != "stop":
            if self._client.is_connected():
                self._client.publish(self._topic, command.command)
            else:
                log.warning("%s was not sent, as %s is absent.", command.command, self._broker)

    def close(self) -> None:
        self._client.disconnect()

    def _connected(self, client: Client, data: Any, flags: Any, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._warn(f"refuses us ({reason}). Check --user, and the variable {PASSWORD}")
        else:
            self._trouble = ""
            log.info("Connected to %s.", self._broker, extra={"kind": "status"})

    def _warn(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("The broker %s %s. This keeps trying.", self._broker, trouble)
