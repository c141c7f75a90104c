"""From the typed options to the profile and the local settings, and back."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from bci_online.control.settings import SchemeOptions
from bci_online.errors import InputError
from bci_online.options import as_words, listed, options_of
from bci_online.settings.local import HEADSET, LocalSettings
from bci_online.settings.options import OutletOptions
from bci_online.settings.profile import LOCAL, PERSONAL, Profile
from bci_online.wording import quoted

SAFEGUARDS = ("clench", "latch")  # which are taken even with another source
# These go with any scheme or menu.
LASTING = ("call", "language", "unwanted_per_hour", "read_time", *LOCAL)
TAKEN_OUTLETS = ("drive", "console")  # from a person's folder: no habit may open the network

log = logging.getLogger(__name__)


def recall(
    profile: Profile, typed: Mapping[str, Any], group: type, afresh: bool = False
) -> dict[str, Any]:
    """Complete a command's options from last time, and say which were taken.

    Parameters
    ----------
    profile
        Whose options they are.
    typed
        The options as they were typed. With a `source` among them, only the safeguards are added.
    group
        The class that declares the command's options.
    afresh
        With a source: add nothing at all.
    """
    typed = {name: value for name, value in typed.items() if value is not None}
    local, declared = LocalSettings(profile), options_of(group)
    options = local.options | profile.options
    wanted = {"source", *declared} - {*typed, *_overruled(typed)}
    left = {name: value for name, value in (options | local.outlets).items() if name in wanted}
    if "source" in typed:
        usual = [] if afresh else [*SAFEGUARDS]
    elif "source" in left:
        usual = [*options, *(TAKEN_OUTLETS if profile.is_personal else ())]
    else:
        raise InputError(
            f"No source is remembered for {profile.model} on this machine. Give --source and "
            "its options once; `bci-online devices` lists the sources."
        )
    taken = {name: left.pop(name) for name in usual if name in left}
    try:
        for name, value in taken.items():
            kind = declared[name].typed if name in declared else str
            given = listed(value) if kind == list[str] else value
            msgspec.convert(given, kind, dec_hook=lambda _, text: Path(text))
    except msgspec.ValidationError as error:
        file = local.file if name in local.options else profile.file
        raise InputError(f"{file} is damaged ({error}). Give --source again.") from None
    if taken:
        log.info("As last time: %s", quoted(*as_words(taken)))
    if left := {name: value for name, value in left.items() if name not in HEADSET}:
        log.info("Not taken from last time: %s", quoted(*as_words(left)))
    if profile.is_personal and "notify" in declared and local.notify:
        if "source" in taken or _is_headset(typed["source"]):
            typed["notify"] = _addresses(local, typed, afresh)
        elif "notify" not in typed:
            log.info("This is only a try, so no call goes to another room.")
    return taken | typed


def remember(profile: Profile, typed: Mapping[str, Any], afresh: bool = False) -> None:
    """Save the options that have worked, each with its owner.

    Parameters
    ----------
    profile
        Whose options they are.
    typed
        The options, with `source`. They replace the earlier source's. Other settings stay.
    afresh
        Forget those other settings too.
    """
    local, typed = LocalSettings(profile), dict(typed)
    for name in {"source", "menu", *LOCAL} & set(typed):
        is_there = Path.is_dir if name == "language_model" else Path.is_file
        if typed[name] != "simulator" and is_there(Path(typed[name])):
            typed[name] = Path(typed[name]).absolute()
    travelling = {name: typed[name] for name in PERSONAL if name in typed}
    staying = {name: typed[name] for name in (*HEADSET, *LOCAL) if name in typed}
    menu = typed.get("menu")
    if profile.is_personal and isinstance(menu, Path) and menu.parent != profile.folder.absolute():
        staying["menu"] = travelling.pop("menu")
    outdated = [*PERSONAL, *LOCAL] if afresh else _overruled(typed)
    outlets = dict.fromkeys(options_of(OutletOptions) if afresh else ())
    outlets |= {name: typed[name] for name in options_of(OutletOptions) if name in typed}
    local.change(staying, dropping=[*HEADSET, *outdated])
    local.set_outlets(outlets)
    if profile.is_personal and "notify" in typed:
        local.set_notify(_addresses(local, typed, afresh))
    profile.change(travelling, dropping=outdated)
    if profile.is_personal:
        profile.set_outlets(outlets)


def is_only_a_try(profile: Profile, source: str) -> bool:
    """Whether `source` is a replay or the simulator, where a headset is remembered."""
    return _is_headset(LocalSettings(profile).options.get("source", "")) and not _is_headset(source)


def _addresses(local: LocalSettings, typed: Mapping[str, Any], afresh: bool) -> list[str]:
    """For calls. Even `afresh`, the saved ones go only if others take their place."""
    given = typed.get("notify") or []
    return list(dict.fromkeys(given if afresh and given else [*local.notify, *given]))


def _overruled(typed: Mapping[str, Any]) -> list[str]:
    """The remembered options that cannot go with those `typed`."""
    if "scheme" in typed or "menu" in typed:
        return [name for name in options_of(SchemeOptions) if name not in LASTING]
    return ["menu"] if "offer" in typed else []


def _is_headset(source: object) -> bool:
    kind, _, which = str(source).partition(":")
    return kind in ("lsl", "brainflow") and which not in ("synthetic", "playback_file", "-1", "-3")


def has_source(model: Path) -> bool:
    """Whether this computer remembers a source for `model`."""
    return "source" in LocalSettings(Profile(model)).options
