"""Receives commands for a cursor or a wheelchair, and says `stop` whenever in doubt.

    with Client() as client:
        for command in client:
            drive(command.command)

It needs ZeroMQ and the standard library only.
"""

import hmac
import ipaddress
import json
import math
import os
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

import zmq
import zmq.auth
from zmq.utils import z85

from bci_online.errors import InputError

__all__ = ["DEFAULT_ADDRESS", "Client", "Command"]

DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"

MAX_TTL = 1.0  # seconds: no message is trusted for longer
CLOCK_DRIFT = 0.001  # the most by which two machines' clocks are taken to differ in rate
TICK_SECONDS = 0.1
ORDER_SECONDS = 2.0  # for the service to answer
DOUBT_SECONDS = 2.0  # of messages that are all late, before the service's clock is doubted
STEADY_SECONDS = 0.2  # by which their lateness may vary; a backlog grows or drains faster
SILENT_SECONDS = 2.0  # before dialling again
DIAL_SECONDS = 0.15  # for a new connection to bring its first message

Keys = tuple[bytes, bytes, bytes]  # a client's public and secret key, and the service's public one


@dataclass(frozen=True)
class Command:
    """What to do now. `message` is the whole published message, or empty for the client's own."""

    command: str = "stop"
    velocity: tuple[float, float] = (0.0, 0.0)
    state: str = "no_service"
    reason: str | None = "No fresh message from the service."
    cautions: tuple[str, ...] = ()
    message: Mapping[str, Any] = field(default_factory=dict)


class Order(StrEnum):
    PAUSE = "pause"
    EMERGENCY_STOP = "emergency_stop"
    RESUME = "resume"
    ANSWER = "answer"


class Client:
    """Follows the service at `address`. `keys` is the `client` folder from `bci-online keys`."""

    def __init__(self, address: str = DEFAULT_ADDRESS, keys: str | Path | None = None) -> None:
        check_address(address)
        self._address, self._id = address, secrets.token_hex(8)
        self._keys: Keys | None = None
        if keys:
            self._keys = (*load_key(keys, "client.key_secret"), load_key(keys, "service.key")[0])
        self._ways = [self._keys]  # to subscribe
        if not keys and is_local(address):  # `start` publishes only to holders of the user's keys
            with suppress(InputError):
                public, secret = user_keys()
                self._ways.append((public, secret, public))
        self._inbox = _Inbox()
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._receive, args=[self._subscribe()], daemon=True)
        self._thread.start()

    def current(self) -> Command:
        """The newest command if it is still fresh, and otherwise `stop`. It does not wait."""
        with self._changed:
            fresh = not self._closed and time.monotonic() < self._inbox.expiry
            return self._inbox.command if fresh else Command()

    def __iter__(self) -> Iterator[Command]:
        """Each new command once, skipping to the newest; `stop` ten times a second if none."""
        given = None
        while not self._closed:
            with self._changed:
                if (command := self.current()) is given:
                    self._changed.wait(self._inbox.expiry - time.monotonic())
                    continue
                if not command.message and given and not given.message:
                    self._changed.wait(TICK_SECONDS)
                    command = self.current()
            yield (given := command)

    def pause(self) -> None:
        """Stop until a person resumes. Like the next two, it raises ConnectionError on failure."""
        self._order(Order.PAUSE)

    def emergency_stop(self) -> None:
        self._order(Order.EMERGENCY_STOP)

    def resume(self) -> None:
        self._order(Order.RESUME)

    def answer(self) -> None:
        """End a call: someone is coming."""
        self._order(Order.ANSWER)

    def report(self, held: str | None = None, board: bool = False, **limits: float) -> None:
        """Each second: whether and why a machine stands, and its limits; or that a board shows."""
        told = {"held": held and held[:300], "board": board, "limits": limits}
        line = json.dumps({"receiver": self._id} | told)

        def request(run: str) -> bytes:
            return f"{line}\n".encode() + signed(line, run, with_keys=bool(self._keys))

        if self._ask(self.current().message, request) != b"done":
            raise ConnectionRefusedError(f"The service at {self._address} did not take the report.")

    def close(self) -> None:
        self._closed = True
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _connect(self, kind: int, address: str, keys: Keys | None) -> zmq.Socket:
        socket: zmq.Socket = zmq.Context.instance().socket(kind)
        socket.linger, socket.ipv6 = 0, address.startswith("tcp://[")
        # Without these, a service whose machine lost power would never be dialled again.
        socket.heartbeat_ivl, socket.heartbeat_timeout = 1000, 3000
        if keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = keys
        try:
            socket.connect(address)
        except zmq.ZMQError:
            socket.close()
            raise InputError(
                f"{address!r} is no address. Write tcp://HOST:PORT or ipc://PATH."
            ) from None
        return socket

    def _subscribe(self) -> zmq.Poller:
        subscribers = zmq.Poller()
        for keys in self._ways:
            subscriber = self._connect(zmq.SUB, self._address, keys)
            subscriber.subscribe(b"")
            subscribers.register(subscriber, zmq.POLLIN)
        return subscribers

    def _receive(self, subscribers: zmq.Poller) -> None:
        emptied = heard = time.monotonic()
        while not self._closed:
            frames = []
            for subscriber, _ in subscribers.poll(20):
                with suppress(zmq.Again):
                    while True:
                        frames.append(subscriber.recv(zmq.NOBLOCK))
            # If this process was held up, there is no telling how long these have waited.
            now = time.monotonic()
            prompt, emptied = now - emptied < TICK_SECONDS, now
            with self._changed:
                for frame in frames:
                    self._inbox.take(frame, now, prompt)
                if frames:
                    heard = now
                    self._changed.notify_all()
            # ZeroMQ gives up for good on a service that had keys when we had none, or the reverse.
            if self._inbox.doubts_clock or now - heard > SILENT_SECONDS:
                _close(subscribers)
                heard = time.monotonic()
                if self._inbox.doubts_clock:
                    self._inbox.dialled(heard)
                subscribers = self._subscribe()
        _close(subscribers)

    def _ask(self, message: Mapping[str, Any], request: Callable[[str], bytes]) -> bytes | None:
        """The answer of the service that sent `message`, to a `request` made for its run."""
        if not isinstance(port := message.get("orders_port"), int):
            raise ConnectionError(f"No service answers at {self._address}. Is it running?")
        tcp = self._keys and self._address.startswith("tcp://")
        host = self._address.rpartition(":")[0] if tcp else "tcp://127.0.0.1"
        with self._connect(zmq.REQ, f"{host}:{port}", self._keys) as socket:
            socket.send(request(message["run"]))
            return socket.recv() if socket.poll(round(1000 * ORDER_SECONDS)) else None

    def _order(self, order: Order) -> None:
        def newest() -> Mapping[str, Any]:
            """A stop goes to the last service that was heard, however long ago that was."""
            return (self.current() if order is Order.RESUME else self._inbox.command).message

        with self._changed:
            message = self._changed.wait_for(newest, ORDER_SECONDS)
        answer = self._ask(message, lambda run: signed(order, run, with_keys=bool(self._keys)))
        if answer == b"done":
            return
        if order is not Order.RESUME and newest()["run"] != message["run"]:
            self._order(order)  # the service was restarted meanwhile
        elif answer or self.current().message:
            raise ConnectionError(
                f"The service at {self._address} did not take the order. "
                "Give it as the user who started the service, or with its keys."
            )
        else:
            raise ConnectionError(f"No service answers at {self._address}. Is it running?")


class _Inbox:
    """Keeps the newest sound message, and when it expires on this machine's clock."""

    def __init__(self) -> None:
        self.command = Command()
        self.expiry = -math.inf
        self.doubts_clock = False
        self._runs: deque[str] = deque(maxlen=64)
        self._seq = 0
        self._offset = self._heard = 0.0
        self._dialled = -math.inf
        self._late_since = self._lateness = 0.0

    def dialled(self, now: float) -> None:
        """A new connection has no backlog: all that comes over it is sent after `now`."""
        self._dialled, self._late_since, self.doubts_clock = now, now, False

    def take(self, frame: bytes, now: float, prompt: bool = True) -> None:
        if (command := _parse(frame)) is None:
            return
        run, seq, sent, ttl = (command.message[key] for key in ("run", "seq", "time", "ttl"))
        if self._runs and run == self._runs[-1]:
            if seq <= self._seq:
                return
            # The quickest message so far shows how the two clocks differ, and so this one's age.
            offset = min(now - sent, self._offset + CLOCK_DRIFT * min(now - self._heard, 1))
            self._offset = max(offset, min(now, self._dialled + DIAL_SECONDS) - sent)
        elif run in self._runs or not prompt:
            return
        else:
            self._runs.append(run)
            self._offset = now - sent
        self.command, self._seq, self._heard = command, seq, now
        self.expiry = sent + self._offset + min(ttl, MAX_TTL)

        # Messages that stay equally late come from a clock that halted, or through a slow link.
        # Only a new connection can tell which.
        age = now - sent - self._offset
        if age < DIAL_SECONDS or abs(age - self._lateness) > STEADY_SECONDS:
            self._late_since, self._lateness = now, age
        self.doubts_clock = now - self._late_since > DOUBT_SECONDS


def check_address(address: str) -> None:
    if address.startswith("ipc://") and (os.name == "nt" or not zmq.has("ipc")):
        raise InputError(f"ipc:// does not exist on this system. Write {DEFAULT_ADDRESS} instead.")


def is_local(address: str) -> bool:
    host = address.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return address.startswith("ipc://") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _close(subscribers: zmq.Poller) -> None:
    for subscriber, _ in subscribers.sockets:
        subscriber.close()


def _parse(frame: bytes) -> Command | None:
    def numbers(*values: Any) -> bool:
        return all(type(value) in (int, float) and math.isfinite(value) for value in values)

    with suppress(ValueError, OverflowError, RecursionError):
        match message := json.loads(frame):
            case {
                "v": 1,
                "run": str(),
                "seq": int(),
                "time": sent,
                "ttl": ttl,
                "state": str(state),
                "reason": str() | None as reason,
                "cautions": list(cautions),
                "command": str(command),
                "velocity": [right, up],
            } if numbers(sent, ttl, right, up) and max(abs(right), abs(up)) <= 1:
                if state != "ok":
                    command, right, up = "stop", 0.0, 0.0
                return Command(command, (right, up), state, reason, (*map(str, cautions),), message)
    return None


def load_key(folder: str | Path, name: str) -> tuple[bytes, Any]:
    """The public key in a CURVE certificate, and its secret key if it has one."""
    try:
        public, secret = zmq.auth.load_certificate(Path(folder, name))
        if {len(public), len(secret or public)} != {40} or (name.endswith("secret") and not secret):
            raise ValueError
    except (OSError, ValueError):
        raise InputError(
            f"{Path(folder, name)} is missing or damaged. Make keys with `bci-online keys FOLDER`; "
            "give the service FOLDER/service, and each receiver FOLDER/client."
        ) from None
    return public, secret


def signed(order: str, run: str, with_keys: bool) -> bytes:
    """An order for one run. Without keys, it proves that the sender can read this user's secret."""
    text = f"{run} {order}".encode()
    return text if with_keys else hmac.digest(_user_secret(), text, "sha256")


def user_keys() -> tuple[bytes, bytes]:
    """A public and a secret CURVE key, which only those who can read this user's secret know.

    A client must know the service's public key to connect, and CURVE never sends it.
    """
    secret = z85.encode(hmac.digest(_user_secret(), b"curve", "sha256"))
    return zmq.curve_public(secret), secret


def _user_secret() -> bytes:
    path = Path(os.environ.get("BCI_ONLINE_HOME") or Path.home() / ".bci-online", "secret")
    try:
        if not path.exists() or not path.stat().st_size:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Appending keeps the first 32 bytes the same for two processes that race here.
            with os.fdopen(
                os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "wb"
            ) as file:
                file.write(secrets.token_hex(16).encode())
        return path.read_bytes()[:32]
    except OSError as error:
        raise InputError(
            f"Cannot use {path}: {error.strerror}. Set BCI_ONLINE_HOME to a folder of your own."
        ) from None
