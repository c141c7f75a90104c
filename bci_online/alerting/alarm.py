"""Rings here and tells another room, for as long as someone is needed."""

from bci_online.alerting.notifier import Notifier
from bci_online.alerting.speaker import Speaker


class Alarm:
    """For the person called `name`, if that is known."""

    def __init__(self, speaker: Speaker, notifier: Notifier, name: str = "") -> None:
        self.speaker, self.notifier = speaker, notifier
        self._name = f"{name}: " if name else ""
        self._words: str | None = None

    def show(
        self, words: str | None, ending: str = "The call is over.", spoken: str | None = None
    ) -> None:
        """Say why someone is needed. With None nobody is any longer, and `ending` says why not.

        What is `spoken` here takes the place of `words` that the voice could not say.
        """
        if words != self._words:
            self._words = words
            self.speaker.ring(words and self._name + (words if spoken is None else spoken))
            self.notifier.send(self._name + (words or ending), repeats=bool(words))

    def close(self) -> None:
        self.speaker.close()
        self.notifier.close()
