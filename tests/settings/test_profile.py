"""The two owners of settings."""

import json
import shutil

import pytest

from bci_online.errors import InputError
from bci_online.home.people import add_person, name_of
from bci_online.settings.local import LocalSettings
from bci_online.settings.options import RunOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import recall, remember
from tests.decoding.test_model_file import FIXTURES

CYTON = {"source": "brainflow:cyton", "serial_port": "COM3"}


def recalled(person, **typed):
    return recall(person, typed, RunOptions)


def test_a_folder_moves_whole_and_keeps_its_ports_only_on_this_machine(tmp_path, monkeypatch):
    (menu := (person := add_person(tmp_path, "Ada")).folder / "wheelchair.toml").touch()
    outlets = {"console": True, "drive": "serial COM4"}
    remember(person, CYTON | outlets | {"sensitivity": 0.5, "menu": menu})
    person = Profile(person.folder.rename(tmp_path / "backup") / "model.bci")
    own = {"menu": str(person.folder / "wheelchair.toml"), "sensitivity": 0.5}
    assert recalled(person) == CYTON | own | outlets
    assert "COM" not in person.file.read_text()

    monkeypatch.setenv("BCI_ONLINE_HOME", str(tmp_path / "another machine"))
    with pytest.raises(InputError, match="Give --source"):
        recalled(person)
    remember(person, {"source": "lsl", "lsl": True})
    assert recalled(person) == {"source": "lsl"} | own


def test_a_receiver_is_dropped_here_once_another_computer_has_chosen_none(tmp_path, monkeypatch):
    remember(person := add_person(tmp_path, "Ada"), CYTON | {"drive": "serial COM4"})
    with monkeypatch.context() as second:
        second.setenv("BCI_ONLINE_HOME", str(tmp_path / "second"))
        remember(person, {"source": "lsl", "menu": "phrases", "drive": ""})
    assert recalled(person) == CYTON | {"menu": "phrases"}


def test_a_menu_outside_the_folder_is_this_computers(tmp_path):
    (menu := tmp_path / "mine.toml").touch()
    remember(person := add_person(tmp_path, "Ada"), CYTON | {"menu": menu})
    remember(person, CYTON)
    assert recalled(person)["menu"] == str(menu) and not person.options


def test_another_source_keeps_the_clench_and_the_latch(tmp_path):
    safeguards = {"clench": True, "latch": True}
    remember(profile := Profile(tmp_path / "me.bci"), CYTON | safeguards | {"sensitivity": 1})
    assert recalled(profile, source="lsl") == {"source": "lsl"} | safeguards
    assert recall(profile, {"source": "lsl"}, RunOptions, afresh=True) == {"source": "lsl"}


def test_a_typed_address_joins_the_saved_ones_or_replaces_them_afresh(tmp_path):
    remember(person := add_person(tmp_path, "Ada"), CYTON | {"notify": ["a"]})
    assert recalled(person, notify=["b"])["notify"] == ["a", "b"]
    assert recalled(person, source="simulator", notify=["b"])["notify"] == ["b"]
    assert recall(person, CYTON, RunOptions, afresh=True)["notify"] == ["a"]
    remember(person, recall(person, CYTON | {"notify": ["b"]}, RunOptions, True), afresh=True)
    assert recalled(person)["notify"] == ["b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_person_of_format_1_opens(tmp_path, encoding):
    text = (FIXTURES / "person-v1.json").read_text("utf-8")
    (tmp_path / "person.json").write_text(text, encoding)
    person = Profile(tmp_path / "model.bci")
    assert name_of(person) == "Zoë" and LocalSettings(person).outlets == {"console": True}
    assert person.options == {"menu": str(tmp_path / "phrases.toml"), "sensitivity": 0.5}
    assert not LocalSettings(person).options


@pytest.mark.parametrize("menu", ["../../secret.toml", "/etc/passwd", "//host/share/x", "..", 5])
def test_a_strangers_menu_that_lies_outside_the_folder_is_dropped(tmp_path, menu):
    (tmp_path / "person.json").write_text(json.dumps({"version": 1, "options": {"menu": menu}}))
    person = Profile(tmp_path / "model.bci")
    assert person.options == LocalSettings(person).options == {}


def test_a_file_that_cannot_be_read_is_never_overwritten(tmp_path):
    shutil.copy(FIXTURES / "person-v1.json", file := tmp_path / "person.json")
    file.write_bytes(later := file.read_bytes().replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(InputError, match="upgrade"):
        Profile(tmp_path / "model.bci").change({"sensitivity": 1})
    assert file.read_bytes() == later
