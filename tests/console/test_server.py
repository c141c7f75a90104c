"""The server and the live scene, over real sockets, against a real service."""

import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import psutil
import pytest

from bci_online.acquisition.clock import now
from bci_online.console.console import SessionSite
from bci_online.console.server import Server
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from bci_online.service.files import Recorder
from bci_online.session.use import Use
from tests.support.running import wait_for
from tests.support.virtual import FREE_PORT


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    model, path = load_model(Path("simulator")), tmp_path_factory.mktemp("practice") / "me.bci"
    typed = {"source": "simulator", "max_gap": 2, "console": True, "zmq": FREE_PORT}
    (session := Use(model, path, typed)).listen((events := []).append)
    with closing(Server(SessionSite(session))) as console:
        (thread := threading.Thread(target=session.run)).start()
        try:
            service = wait_for(lambda: events)[0].service
            wait_for(lambda: service.status.message and service.status.message.state == "ok")
            yield service, console
        finally:
            session.end()
            thread.join()


def finish(coroutine):
    """On a thread, as the browser's driver may have its own loop in this one."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


def talk(console, conversation):
    async def run():
        address = console.url.replace("/?", "/socket?")
        async with aiohttp.ClientSession() as session, session.ws_connect(address) as socket:
            return await conversation(socket)

    return finish(run())


def get(url, **headers):
    async def run():
        async with aiohttp.ClientSession() as session, session.get(url, headers=headers) as answer:
            return answer

    return finish(run())


async def frame(socket, view="control"):
    await socket.send_json({"type": "next", "view": view})
    session = (await socket.receive_json())["session"]
    return session["scene"]["snapshot"] | session["scene"] | session["source"]


UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "A" * 22 + "=="


@pytest.mark.parametrize(("path", "asked", "granted"), [("", {}, 200), ("socket", UPGRADE, 101)])
def test_only_its_own_page_with_the_token_gets_in(served, path, asked, granted):
    origin, _, query = served[1].url.partition("/?")
    url = f"{origin}/{path}?{query}"
    assert get(url, **asked, Origin=origin).status == granted
    for wrong in (f"{origin}/{path}", url[:-1], url + "é"):
        assert get(wrong, **asked).status == 403
    for other in ("http://elsewhere.invalid", "http://127.0.0.1:1", "null"):
        assert get(url, **asked, Origin=other).status == 403
    for host in ("elsewhere.invalid", "127.0.0.1.elsewhere.invalid"):
        assert get(url, **asked, Host=host, Origin=f"http://{host}").status == 403


def test_it_serves_its_pages_alone_and_on_loopback_alone(served):
    url = served[1].url
    assert "default-src 'none'" in get(url).headers["Content-Security-Policy"]
    assert get(url.replace("/?", "/..%2Fserver.py?")).status == 404
    bound = {each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"}
    assert [host for host, port in bound if port == urlsplit(url).port] == ["127.0.0.1"]


def test_a_port_that_is_taken_is_refused_with_the_remedy(served):
    console = served[1]
    with pytest.raises(InputError, match="--console-port"):
        Server(None, console.port)


def test_a_tab_that_asks_for_nothing_is_sent_nothing_and_then_gets_the_newest(served):
    service, console = served

    async def freeze(socket):
        first = (await frame(socket))["message"]["seq"]
        wait_for(lambda: service.status.message.seq > first + 30)
        return (await frame(socket))["message"]["seq"] - first

    assert talk(console, freeze) > 30


def test_traces_join_up_from_frame_to_frame(served):
    async def watch(socket):
        return [(await frame(socket, "signal"))["signal"] for _ in range(20)]

    signals = talk(served[1], watch)
    assert all(signal["joined"] for signal in signals[1:])
    c3 = np.concatenate([signal["samples"][1] for signal in signals if signal["samples"]])
    assert len({tuple(three) for three in zip(c3, c3[1:], c3[2:], strict=False)}) == len(c3) - 2
    assert signals[-1]["places"][1] == [-0.4, 0]


@pytest.mark.parametrize(
    "text",
    [
        "resume",
        '{"type": "sensitivity", "value": 99}',
        '{"type": "sensitivity", "value": NaN}',
        '{"type": "give", "order": "fly"}',
        json.dumps({"type": "next", "view": "x" * 10_000}),
    ],
    ids=lambda text: text[:40],
)
def test_a_faulty_request_closes_its_socket_and_changes_nothing(served, text):
    async def ask(socket):
        await socket.send_str(text)
        return (await socket.receive()).type

    assert talk(served[1], ask) is aiohttp.WSMsgType.CLOSE
    assert talk(served[1], frame)["sensitivity"] == 0


@pytest.mark.slow
def test_every_recording_spoils_a_trial_that_a_pause_cuts_short_and_the_pause(served, tmp_path):
    service, console = served
    service.imagine("rest")  # or, unless a tab has looked on, it adds the cues of its own script
    recorder = Recorder(tmp_path / "run.xdf")
    service.call_soon(lambda: service.attach(recorder).connect(service.inputs))

    async def play(socket):
        for request, seconds in [
            ({"type": "round", "running": True}, 0.2),
            ({"type": "target", "label": "left"}, 2),
            ({"type": "target", "label": "right"}, 2),
            ({"type": "give", "order": "pause"}, 1),
            ({"type": "give", "order": "resume"}, 0.2),
            ({"type": "round", "running": False}, 0.5),
        ]:
            await socket.send_json(request | ({"time": now()} if "label" in request else {}))
            end = service.status.message.sample + 250 * seconds
            wait_for(lambda end=end: service.status.message.sample > end)

    talk(console, play)
    service.call_soon(service.detach, recorder)
    wait_for(lambda: recorder not in service._outputs)
    recorder.close()
    trials = read_recording(recorder.path).trials
    assert [(t.label, t.is_break) for t in trials] == [("left", False), (None, False), (None, True)]


def test_the_participant_leaves_its_script_and_rests_once_a_tab_looks_on(served):
    served[0].imagine(None)
    assert talk(served[1], frame)["imagining"] == "rest"


def test_the_participant_rests_when_the_tab_that_steered_closes(served):
    async def steer(socket):
        await socket.send_json({"type": "imagine", "label": "feet"})
        return (await frame(socket))["imagining"]

    assert talk(served[1], steer) == "feet"
    wait_for(lambda: served[0].imagining == "rest")


def test_orders_that_never_end_keep_no_message_back(served):
    service, nagging = served[0], [True]

    def nag():
        if nagging:
            service.call_soon(nag)

    service.call_soon(nag)
    try:
        seq = service.status.message.seq
        assert wait_for(lambda: service.status.message.seq > seq + 5)
    finally:
        nagging.clear()
