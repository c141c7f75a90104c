"""`drive mqtt`, with a real broker."""

import os
import queue
import re
import shlex
import shutil
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from bci_online.storage import bundled
from tests.receivers.test_recipes import MANUAL, choose
from tests.support.desktop import Link
from tests.support.far_ends import OscServer
from tests.support.harness import end, needs
from tests.support.running import PATIENCE, Running, wait_for
from tests.support.senders import Amplifier

pytestmark = [pytest.mark.slow, needs("mosquitto", "mosquitto_passwd")]


class Hub:
    """A broker on 127.0.0.1 that wants a password, and a subscriber of all its topics."""

    env = os.environ | {"BCI_ONLINE_MQTT_PASSWORD": "s3cret"}

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.address, self._settings = f"127.0.0.1:{self._port}", folder / "mosquitto.conf"
        subprocess.run(
            ["mosquitto_passwd", "-c", "-b", folder / "users", "ada", "s3cret"], check=True
        )
        lines = f"user root\nlistener {self._port} 127.0.0.1\npassword_file {folder / 'users'}\n"
        self._settings.write_text(lines)

    @contextmanager
    def running(self):
        """Gives what waits for the next topic and payload."""
        heard, client = queue.SimpleQueue(), Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: heard.put("ready")
        client.on_message = lambda _, __, each: heard.put((each.topic, each.payload.decode()))
        client.username_pw_set("ada", "s3cret")
        client.reconnect_delay_set(0.05, 0.2)
        with subprocess.Popen(
            ["mosquitto", "-c", self._settings], stderr=subprocess.DEVNULL
        ) as broker:
            client.connect_async("127.0.0.1", self._port)
            client.loop_start()
            try:
                assert heard.get(timeout=PATIENCE) == "ready"
                yield lambda: heard.get(timeout=PATIENCE)
            finally:
                client.disconnect()
                broker.kill()


def test_each_pick_is_published_once_and_none_late(own, tmp_path):
    hub = Hub(tmp_path)
    link = Link(own, "mqtt", hub, hub.address, "--user", "ada", command="old", move_seq=3)
    link.receiver.said("cannot be reached")
    link.pick("lamp_on")
    link.receiver.said("lamp_on was not sent")
    for count in (1, 2):
        with hub.running() as heard:
            wait_for(lambda count=count: link.receiver.errors.count("Connected to") == count)
            for command in ("Licht an", "Licht an", "lamp_off"):
                link.pick(command)
                assert heard() == ("bci-online/pick", command)
    assert end(link.receiver, signal.SIGTERM) == 0


def test_run_starts_several_receivers_and_a_refused_one_says_so(own, tmp_path):
    hub, osc = Hub(tmp_path), own(OscServer())
    drives = f"mqtt {hub.address} --user ada --topic home/ada", f"mqtt {hub.address}"
    options = [word for each in (*drives, f"osc {osc.address}") for word in ("--drive", each)]
    with hub.running() as heard:
        service = own(Running("run", "simulator", "--source", "simulator", *options, env=hub.env))
        assert heard()[0] == "home/ada"
        osc.more()
        service.said("refuses us.*--user")
        assert end(service, signal.SIGTERM) == 0


def test_the_manuals_recipe(own, tmp_path):
    hub, amplifier = Hub(tmp_path), own(Amplifier())
    [menu] = re.findall(r"(?s)```toml\n([^`]*lamp_on[^`]*)", MANUAL)
    (tmp_path / "lamp.toml").write_text(menu, "utf-8")
    shutil.copy(bundled("models") / "simulator.bci", tmp_path / "me.bci")
    [recipe] = re.findall(r'(?m)^bci-online (.*"mqtt .*)', MANUAL)
    words = shlex.split(recipe.replace("127.0.0.1:1883", hub.address))
    with hub.running() as heard:
        service = own(Running(*words, "--max-gap", 2, cwd=tmp_path, env=hub.env))
        choose(service, amplifier, "Lamp on")
        assert heard() == ("bci-online/pick", "lamp_on")


@pytest.mark.parametrize("words", [["a b"], ["127.0.0.1:0"], ["127.0.0.1", "--topic", "a/#"]])
def test_what_is_no_broker_or_topic_is_refused(cli, words):
    assert "Write it like" in cli("drive", "mqtt", *words, code=2).stderr
