"""Moves a cursor along a line in the terminal: python scripts/cursor.py [ADDRESS]"""

import sys
import time
from contextlib import suppress

from bci_online.client import Client

WIDTH = 60
SPEED = 15  # columns a second, at full velocity

position, last = WIDTH / 2, time.monotonic()
with Client(*sys.argv[1:2]) as client, suppress(KeyboardInterrupt):
    for command in client:
        seconds, last = time.monotonic() - last, time.monotonic()
        position = min(max(position + SPEED * command.velocity[0] * seconds, 0), WIDTH - 1)
        print(f"\r|{' ' * int(position) + 'O':<{WIDTH}}| {command.state:<10}", end="", flush=True)
