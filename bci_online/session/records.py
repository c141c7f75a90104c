"""What a session's recording says of how it was made."""

from collections.abc import Mapping
from contextlib import suppress
from hashlib import file_digest
from pathlib import Path
from typing import Any

import msgspec

from bci_online.options import options_of
from bci_online.recordings.about import MadeWith
from bci_online.release import VERSION
from bci_online.selection.menu import Offers
from bci_online.selection.schemes import SchemeParts
from bci_online.service.controller import Controller
from bci_online.service.journal import Began

SECRET = ("notify",)  # options


def made_with(options: object, source: object, model: Path | None = None) -> MadeWith:
    """`options` is a group of them. The file of the `model` need not exist."""
    values: Mapping[str, Any] = {"source": source} | {
        name: getattr(options, name) for name in options_of(type(options)) if name not in SECRET
    }
    digest = None
    with suppress(OSError), (model or Path()).open("rb") as file:
        digest = file_digest(file, "sha256").hexdigest()
    plain = msgspec.to_builtins(values, enc_hook=str)
    speed = {"speed": "max"} if plain.get("speed") == float("inf") else {}
    return MadeWith(release=VERSION, model_sha256=digest, options=plain | speed)


def beginning(controller: Controller, parts: SchemeParts, is_unhurried: bool) -> Began:
    """The first entry of the journal of `controller`, which was made from `parts`."""
    model, board, writer = controller.model, controller.board, parts.writer
    return Began(
        decoder=model.fingerprint,
        decisions_per_second=model.recipe.decisions_per_second,
        is_unhurried=is_unhurried,
        language=board.words.language,
        menu=None if isinstance(board.menu, Offers) else board.menu,
        learned=parts.learned,
        sentences=tuple(writer.known if writer else ()),
        phrases=tuple(writer.phrases if writer else ()),
        resumable=controller.scheme.resumable,
        stop=controller.stops.hardest,
    )
