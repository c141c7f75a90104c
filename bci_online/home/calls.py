"""The home page's question of where a person's calls go. No address is ever sent back to a page."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from functools import lru_cache
from typing import Any

from bci_online.alerting.notifier import Destination, check_address
from bci_online.alerting.speaker import Speaker
from bci_online.alerting.voices import no_voice, system_voices
from bci_online.coaching.requests import Notify
from bci_online.errors import InputError
from bci_online.home.people import name_of
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile

RING_SECONDS = 4.0
LOOK_SECONDS = 10  # between two looks for a voice


def missing_voice(language: str = "en") -> str:
    """How to get one, or "" if there is one."""
    return "" if _has_voice(language, time.monotonic() // LOOK_SECONDS) else no_voice(language)


@lru_cache(4)
def _has_voice(language: str, look: float) -> bool:
    return bool(system_voices(language))


def describe(person: Profile) -> dict[str, Any]:
    words = [_destination(address).words for address in LocalSettings(person).notify]
    return {"destinations": words, "voice": missing_voice()}


def change(person: Profile, request: Notify, tested: Callable[[list[str]], None]) -> str:
    """Do as asked, and return the news. A test runs apart, and tells `tested` what failed."""
    addresses = (local := LocalSettings(person)).notify
    if request.test:
        threading.Thread(target=_test, args=[person, addresses, tested], daemon=True).start()
        return "Testing…"
    if request.add is not None:
        check_address(request.add)
        addresses.append(request.add.strip())
    local.set_notify([each for n, each in enumerate(addresses) if n != request.remove])
    return "Saved. Press Test, and check that the call arrives."


def verdict(failed: list[str]) -> str:
    if failed:
        raise InputError(f"The test did not reach {' or '.join(failed)}. Check it, and test again.")
    return "The test was sent. Check that you heard it, and that it arrived."


def _test(person: Profile, addresses: list[str], tested: Callable[[list[str]], None]) -> None:
    words = f"{name_of(person)}: This is a test. Nobody needs to come."
    with closing(Speaker(None)) as speaker:
        speaker.ring(words)
        end = time.monotonic() + RING_SECONDS
        failed = [each.words for each in map(_destination, addresses) if not each.send(words)]
        while time.monotonic() < end and not speaker.trouble:
            time.sleep(0.1)
        tested([*failed, *(["this computer's loudspeaker"] if speaker.trouble else [])])


_destination = lru_cache(16)(Destination)
