"""ZeroMQ: publishing messages, and taking orders. Both are closed to strangers by default."""

import asyncio
import hmac
import shutil
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import msgspec
import zmq
import zmq.auth

from bci_online.client import Order, check_address, is_local, load_key, signed, user_keys
from bci_online.errors import InputError
from bci_online.service.machines import Report
from bci_online.service.message import Message, encode
from bci_online.service.output import Output

LINGER_MS = 200  # long enough for the last message to leave
MAX_INCOMING_BYTES = 8192

IsDone = Callable[[], bool]


def make_keys(folder: Path) -> None:
    """Write `service/` and `client/` under `folder`, each with what that side needs."""
    sides = {"service": "client", "client": "service"}
    if any((folder / side).exists() for side in sides):
        raise InputError(f"{folder} already holds keys. Choose another folder.")
    try:
        for side in sides:
            (folder / side).mkdir(mode=0o700, parents=True)
        for side, other in sides.items():
            public, secret = zmq.auth.create_certificates(folder / side, side)
            Path(secret).chmod(0o600)
            Path(public).rename(folder / other / f"{side}.key")
    except OSError as error:
        for side in sides:  # half a set of keys would block the next try
            shutil.rmtree(folder / side, ignore_errors=True)
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None


class Publisher(Output):
    """Publishes each message over ZeroMQ.

    Parameters
    ----------
    address
        `tcp://HOST:PORT` or `ipc://PATH`.
    keys
        The service's folder from `make_keys`. Only holders of the client's can listen or order.
    insecure
        Whether to allow an address that other machines can reach, without keys.
    private
        Whether only the user who started the service can listen.
    """

    def __init__(
        self, address: str, keys: Path | None = None, insecure: bool = False, private: bool = False
    ) -> None:
        address = address.replace("tcp://localhost:", "tcp://127.0.0.1:")
        if not address.startswith(("tcp://", "ipc://")):
            raise InputError(f"{address!r} is no address. Write tcp://HOST:PORT or ipc://PATH.")
        check_address(address)
        if not (is_local(address) or keys or insecure):
            raise InputError(
                f"{address} is open to other machines. Make keys with `bci-online keys FOLDER` "
                "and pass --keys, or pass --insecure to let anyone listen."
            )
        self._key = load_key(keys, "service.key_secret") if keys else None
        self._context = zmq.Context()
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        if keys:
            load_key(keys, "client.key")
            # pyzmq's ThreadAuthenticator would need tornado on Windows.
            guard = zmq.auth.Authenticator(self._context)
            guard.start()
            guard.configure_curve("*", keys)
            self._repeat(partial(_authenticate, guard))
        try:
            self._socket = self._bind(
                zmq.PUB, address, "--zmq", user_keys() if private else self._key
            )
        except InputError:
            self.close()
            raise
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def publish(self, message: Message) -> None:
        self._socket.send(encode(message))

    def take_orders(
        self,
        run: str,
        give: Callable[[Order], IsDone],
        port: int | None = None,
        hear: Callable[[Report], object] = lambda report: None,
    ) -> int:
        """Start to take orders from this user or a key holder, and return their port.

        Parameters
        ----------
        run
            The id of this start of the service, for which an order is signed.
        give
            Passes an order on. The sender is answered once the function that it returns is true.
        port
            Where to listen, or None for any free port.
        hear
            Passes on the report of a machine's receiver.
        """
        expected = {signed(order, run, with_keys=bool(self._key)): order for order in Order}
        remote = self._key and self.address.startswith("tcp://")
        host = self.address.rpartition(":")[0] if remote else "tcp://127.0.0.1"
        # A ROUTER, so that no stop waits behind an order that has not been answered yet.
        orders = self._bind(zmq.ROUTER, f"{host}:{port or '*'}", "--orders-port", self._key)
        unanswered: list[tuple[list[bytes], IsDone]] = []

        def turn() -> None:
            if orders.poll(5 if unanswered else 100):
                *sender, text = orders.recv_multipart()
                if known := [
                    expected[each] for each in expected if hmac.compare_digest(each, text)
                ]:
                    unanswered.append((sender, give(known[0])))
                elif report := _report(text, run, with_keys=bool(self._key)):
                    hear(report)
                    orders.send_multipart([*sender, b"done"])
                else:
                    orders.send_multipart([*sender, b"refused"])
            for sender, is_done in unanswered.copy():
                if is_done():
                    unanswered.remove((sender, is_done))
                    orders.send_multipart([*sender, b"done"])

        self._repeat(turn)
        return int(orders.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._context.destroy(LINGER_MS)

    def _repeat(self, turn: Callable[[], object]) -> None:
        def work() -> None:
            while not self._closing.is_set():
                turn()

        self._threads.append(threading.Thread(target=work, daemon=True))
        self._threads[-1].start()

    def _bind(
        self, kind: int, address: str, option: str, key: tuple[bytes, bytes] | None
    ) -> zmq.Socket:
        bound = self._context.socket(kind)
        bound.maxmsgsize = MAX_INCOMING_BYTES
        bound.ipv6 = address.startswith("tcp://[")
        if key:
            bound.curve_publickey, bound.curve_secretkey = key
            bound.curve_server = True
        try:
            if address.startswith("ipc://"):
                _refuse_taken(Path(address.removeprefix("ipc://")))
            bound.bind(address)
        except zmq.ZMQError as error:
            bound.close()
            raise InputError(
                f"Cannot use {address}: {zmq.strerror(error.errno or 0)}. "
                f"End the program that holds it, or choose another with {option}."
            ) from None
        return bound


def _report(text: bytes, run: str, with_keys: bool) -> Report | None:
    """Its JSON is followed by a line end and its signature."""
    line, _, signature = text.partition(b"\n")
    with suppress(ValueError, msgspec.MsgspecError):
        if hmac.compare_digest(signed(line.decode(), run, with_keys), signature):
            return msgspec.json.decode(line, type=Report)
    return None


def _authenticate(guard: zmq.auth.Authenticator) -> None:
    if guard.zap_socket.poll(100):
        asyncio.run(guard.handle_zap_message(guard.zap_socket.recv_multipart()))


def _refuse_taken(path: Path) -> None:
    """ZeroMQ would silently replace a file, or another service's socket."""
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)):
                return
    if path.exists():
        raise zmq.ZMQError(zmq.EADDRINUSE)
