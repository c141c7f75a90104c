"""Calls to a real web server and a real MQTT broker."""

import logging
import signal
import socket
import subprocess

import pytest

from bci_online.alerting import notifier
from bci_online.alerting.notifier import Destination, Notifier, check_address
from bci_online.errors import InputError
from tests.support.harness import needs
from tests.support.household import SECRET, Phone
from tests.support.running import wait_for


@pytest.fixture(autouse=True)
def quick(monkeypatch, caplog):
    monkeypatch.setattr(notifier, "RETRY_SECONDS", 0.1)
    monkeypatch.setattr(notifier, "REPEAT_SECONDS", 0.3)
    caplog.set_level(logging.DEBUG)
    yield
    assert not any(SECRET in each.getMessage() for each in caplog.get_records("call"))


@pytest.mark.parametrize("mood", ["refuse", "hang"])
def test_one_that_fails_is_shown_and_tried_again_and_holds_up_no_other(own, mood):
    good, bad = own(Phone()), own(Phone())
    bad.mood = mood
    (calls := own(Notifier([f"{bad.address}?rto=0.3", good.address]))).send("Come.", repeats=True)
    wait_for(lambda: len(good.calls) > 1 and bad.tries > 1)
    assert "has not reached JSON at 127.0.0.1" in calls.trouble and not bad.calls
    bad.mood = "take"
    bad.told("Come.")
    calls.send("Answered.", repeats=False)
    wait_for(lambda: calls.is_delivered)
    assert calls.trouble is None and good.calls[-1] == bad.calls[-1] == "Answered."


@pytest.mark.slow
@needs("mosquitto", "mosquitto_sub")
def test_a_broker_that_is_off_or_hangs_gets_the_call_when_it_is_back(own):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    (calls := own(Notifier([f"mqtt://127.0.0.1:{port}/{SECRET}?cto=1&rto=1"]))).send("Come.", True)
    wait_for(lambda: calls.trouble)
    with subprocess.Popen(["mosquitto", "-p", port], stderr=subprocess.DEVNULL) as broker:
        try:
            wait_for(lambda: calls.is_delivered)
            broker.send_signal(signal.SIGSTOP)
            wait_for(lambda: calls.trouble)
            broker.send_signal(signal.SIGCONT)
            hub = ["mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", SECRET, "-C", "1"]
            assert b"Come." in subprocess.run(hub, capture_output=True, timeout=60).stdout
        finally:
            broker.kill()


@pytest.mark.parametrize(
    ("address", "words"),
    [
        (f"ntfy://{SECRET}", "a public topic"),
        (f"ntfys://me:{SECRET}@hub.invalid/{SECRET}", "ntfy at hub.invalid"),
        (f"pover://{SECRET}@{SECRET}", "Pushover"),
    ],
)
def test_its_words_say_where_a_call_goes_and_no_secret(address, words):
    assert words in Destination(address).words and SECRET not in Destination(address).words


@pytest.mark.parametrize("address", [f"https://hub.invalid/{SECRET}", SECRET, f"mqtt://[{SECRET}"])
def test_an_address_that_is_none_is_refused_unquoted(address):
    with pytest.raises(InputError, match="Write one of Apprise's") as refusal:
        check_address(address)
    assert SECRET not in str(refusal.value)
