"""What the service writes to."""

from bci_online.acquisition.source import Chunk, Connected, Cue, Mark
from bci_online.service.message import Message


class Output:
    """Takes what it needs of these calls. All come from the hot loop, so none may wait."""

    failed = False

    def connect(self, source: Connected) -> None:
        pass

    def samples(self, chunk: Chunk) -> None:
        pass

    def cue(self, cue: Cue) -> None:
        pass

    def mark(self, mark: Mark) -> None:
        pass

    def publish(self, message: Message) -> None:
        pass

    def close(self) -> None:
        pass
