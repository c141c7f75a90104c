"""The outputs that make a session heard: the person's words, their calls, and the cues."""

import logging
from collections.abc import Callable

from bci_online.alerting.alarm import Alarm
from bci_online.alerting.speaker import Speaker
from bci_online.coaching.coach import Coach
from bci_online.control.calls import Calls
from bci_online.service.controller import Controller
from bci_online.service.message import Message
from bci_online.service.output import Output

log = logging.getLogger(__name__)


class Speech(Output):
    """Speaks what each message of `controller` has `said`, or plays the menu's sound for it."""

    def __init__(self, speaker: Speaker, controller: Controller) -> None:
        self._speaker, self._controller, self._said_seq = speaker, controller, 0

    def publish(self, message: Message) -> None:
        if message.said and message.said_seq != self._said_seq:
            self._said_seq = message.said_seq
            page, media = self._controller.scheme.page, self._controller.board.media
            sound = media.get((page and page.outcome and page.outcome.sound) or "")
            self._speaker.say(message.said, *([sound.content] if sound else ()))


class Ringing(Output):
    """Sounds `alarm` while `calls` has one. Only an English voice says a fault's causes."""

    def __init__(self, alarm: Alarm, calls: Calls, is_english: bool) -> None:
        self._alarm, self._calls, self._is_english = alarm, calls, is_english
        self._words: str | None = None

    def publish(self, message: Message) -> None:
        if (words := self._calls.words) != self._words:
            self._words = words
            is_answered = message.time - self._calls.answered_at < 1
            ending = "The call was answered." if is_answered else "That is over."
            summary = self._calls.summary if self._alarm.speaker.voice else ""
            self._alarm.show(words, ending, words if self._is_english else summary)
            if words:
                log.warning("Calling. %s", words, extra={"lasting": True})

    def close(self) -> None:
        self._alarm.notifier.close()


class CueSounds(Output):
    """Plays the sounds of `coach`. Most come only while `is_on` says so."""

    def __init__(self, coach: Coach, speaker: Speaker, is_on: Callable[[], bool]) -> None:
        self._coach, self._speaker, self._is_on = coach, speaker, is_on
        self._played = coach.sound

    def publish(self, message: Message) -> None:
        if (sound := self._coach.sound) is not self._played:
            self._played = sound
            self._speaker.hush()  # no word may last into a task
            if sound.hertz and (sound.always or self._is_on()):
                self._speaker.tone(sound.hertz)
            if sound.words and self._is_on():
                self._speaker.prompt(sound.words)
