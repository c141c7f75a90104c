"""The headsets that the home page offers, and what it asks for each. None is connected to."""

import sys

import pytest

from bci_online.errors import InputError
from bci_online.session.devices import connection, headsets


@pytest.mark.parametrize(("system", "lacking"), [("linux", "brainbit"), ("darwin", "unicorn")])
def test_only_what_can_work_on_this_system_is_listed(system, lacking, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    listed = {source.removeprefix("brainflow:") for source, *_ in headsets(False)["boards"]}
    assert {"cyton", "ganglion", "muse_2"} < listed
    assert listed.isdisjoint([lacking, "synthetic", "streaming", "playback_file", "pieeg"])


def test_each_gets_what_it_needs(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert connection("brainflow:cyton_wifi", "127.0.0.1").keys() > {"ip_address", "ip_port"}
    assert connection("brainflow:muse_2", "") == {"source": "brainflow:muse_2"}
    with pytest.raises(InputError, match="needs its address"):
        connection("brainflow:enophone", "")
