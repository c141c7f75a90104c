import json
import math
import select
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress

import pytest
import zmq

from bci_online.client import Client, _Inbox
from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

MOVING = {"v": 1, "run": "a", "seq": 5, "time": 900.0, "ttl": 0.25, "state": "ok", "reason": None}
MOVING |= {"cautions": [], "command": "left", "velocity": [-1, 0]}


def frame(**changes):
    return json.dumps(MOVING | changes).encode()


def test_expiry_goes_by_our_clock_and_counts_time_spent_in_a_queue():
    inbox = _Inbox()
    inbox.take(frame(), now=10.0)
    assert inbox.expiry == pytest.approx(10.25)
    inbox.take(frame(seq=6, time=900.1), now=13.0)
    assert inbox.expiry == pytest.approx(10.35, abs=0.002)


def test_clocks_that_drift_apart_do_not_make_messages_stale():
    inbox = _Inbox()
    for seq in range(36_000):
        inbox.take(frame(seq=seq, time=seq / 10), now=(now := 1.0003 * seq / 10))
    assert inbox.expiry == pytest.approx(now + 0.25)


@pytest.mark.parametrize(
    "bad",
    [
        *(b"", b"\xff", b"[]", b"null", b"[" * 60_000, frame(seq=6)[:-1]),
        *(frame(seq=seq, command="right") for seq in (5, 4)),
        frame(run="old", seq=99),
        *(
            frame(seq=6, velocity=v)
            for v in ([2, 0], [float("nan"), 0], [0], ["1", 0], [10**400, 0])
        ),
        *(frame(seq=6, **{key: value}) for key, value in [("v", 2), ("ttl", None), ("command", 1)]),
        frame(seq=6, time=float("inf")),
    ],
    ids=lambda bad: repr(bad[-40:]),
)
def test_a_malformed_repeated_or_out_of_order_message_is_ignored(bad):
    inbox = _Inbox()
    inbox.take(frame(run="old"), now=9.0)
    inbox.take(frame(), now=10.0)
    inbox.take(bad, now=10.1)
    assert (inbox.command.message, inbox.expiry) == (MOVING, 10.25)


def test_what_waited_while_we_were_frozen_does_not_set_the_clock():
    inbox = _Inbox()
    inbox.take(frame(), now=10.0, prompt=False)
    assert inbox.command.command == "stop"


def test_a_movement_outside_ok_or_with_a_huge_ttl_is_not_believed():
    inbox = _Inbox()
    inbox.take(frame(state="paused", ttl=1e9), now=10.0)
    assert (inbox.command.command, inbox.command.velocity, inbox.expiry) == ("stop", (0, 0), 11)


def test_iterating_gives_each_message_once_and_then_stop(own):
    with zmq.Context.instance().socket(zmq.XPUB) as service:
        client = own(Client(f"tcp://127.0.0.1:{service.bind_to_random_port('tcp://127.0.0.1')}"))
        commands = iter(client)
        assert next(commands).state == "no_service"
        service.recv()  # the subscription
        wait_for(lambda: service.send(frame(ttl=1)) or client.current().command == "left")
        assert [next(commands).command for _ in range(3)] == ["left", "stop", "stop"]


def test_it_needs_only_zeromq_and_the_standard_library():
    code = (
        "import sys, zmq, zmq.auth; before = set(sys.modules); import bci_online.client;"
        "print({m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{'bci_online'}\n"


class SlowLink:
    """Passes TCP on to `address`. What comes back is held up for `delay` seconds."""

    def __init__(self, address):
        self.delay, self.connections = 0, 0
        self._port = int(address.rpartition(":")[2])
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.05)
        self.address = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                with suppress(TimeoutError):
                    near = self._server.accept()[0]
                    threading.Thread(target=self._pass, args=[near], daemon=True).start()

    def _pass(self, near):
        held = deque()
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._port)) as far:
            self.connections += 1
            while True:
                for ready in select.select([near, far], [], [], 0.005)[0]:
                    if not (data := ready.recv(1 << 16)):
                        return
                    if ready is near:
                        far.sendall(data)
                    else:
                        held.append((time.monotonic(), data))
                while held and held[0][0] + self.delay <= time.monotonic():
                    near.sendall(held.popleft()[1])

    def close(self):
        self._server.close()


@pytest.mark.slow
def test_it_recovers_from_a_service_whose_clock_halted(own):
    service = own(FakeService(command="left"))
    client = own(Client(service.address))
    wait_for(lambda: client.current().command == "left")
    service.clock_behind = 30
    wait_for(lambda: client.current().state == "no_service")
    wait_for(lambda: client.current().command == "left")


@pytest.mark.slow
def test_a_link_that_stays_slow_is_not_taken_for_a_halted_clock(own):
    service = own(FakeService(command="left", ttl=0.25))
    link = own(SlowLink(service.address))
    client = own(Client(link.address))
    wait_for(lambda: client.current().command == "left")
    link.delay = 0.6
    wait_for(lambda: client.current().state == "no_service")
    service.fields = {"command": "right", "ttl": 0.25}
    seen = set()
    wait_for(lambda: seen.add(client.current().command) or link.connections >= 3)
    assert "right" not in seen
    link.delay = 0
    wait_for(lambda: client.current().command == "right")


@pytest.mark.parametrize("pace", [0.5, 2], ids=["growing", "draining"])
def test_a_backlog_casts_no_doubt_on_the_clock(pace):
    inbox = _Inbox()
    inbox.take(frame(seq=0, time=0), now=0)
    for seq in range(1, 600):
        inbox.take(frame(seq=seq, time=seq / 32), now=(now := 30 + seq / 32 / pace))
        assert inbox.expiry < now and not inbox.doubts_clock


@pytest.mark.slow
def test_a_stop_is_sent_while_the_messages_are_stale_but_a_resume_is_not(own):
    service = own(Running("run", "simulator", "--source", "simulator"))
    link = own(SlowLink(service.address))
    client = own(Client(link.address))
    wait_for(lambda: client.current().state == "ok")
    link.delay = math.inf
    wait_for(lambda: client.current().state == "no_service")
    client.emergency_stop()
    assert "Emergency" in service.next(state="paused")["reason"]
    with pytest.raises(ConnectionError, match="No service answers"):
        client.resume()
    assert service.next()["state"] == "paused"
