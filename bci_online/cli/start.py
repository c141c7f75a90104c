"""`bci-online start`"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_online.cli.ending import on_ending
from bci_online.cli.options import flag, with_options
from bci_online.cli.terminal import show
from bci_online.options import as_words
from bci_online.settings.options import StartOptions

Folder = Annotated[
    Path | None, typer.Argument(help="Where the people are kept. Default: bci-people, at home.")
]


@with_options(StartOptions)
def start(
    folder: Folder = None,
    shortcut: Annotated[bool, flag("--shortcut", "Only make a launcher on the desktop.")] = False,
    at_login: Annotated[
        bool, flag("--at-login", "Only have this begin with your desktop, from now on.")
    ] = False,
    **typed: Any,
) -> None:
    """Open the home page, to set up, practise and take control."""
    from bci_online.home import start as home_page
    from bci_online.home.home import Home

    options, folder = StartOptions(**typed), home_page.people_folder(folder)
    if shortcut or at_login:
        from bci_online.home.launcher import make_launcher

        if shortcut:
            show(str(make_launcher(folder, as_words(typed))))
        if at_login:
            show(str(make_launcher(folder, as_words(typed | {"resume": True}), at_login=True)))
        return
    home = Home(folder, options)

    def end(*_: object) -> None:
        if not home.ending:  # once, so that closing is not broken off
            home.ending = True
            raise KeyboardInterrupt

    on_ending(end)
    with suppress(KeyboardInterrupt):
        home_page.start(home, folder, options)
    return
