"""Drives a wheelchair's motor controller over a serial line. Read docs/safety.md first.

    python scripts/wheelchair.py /dev/ttyACM0

It is `bci-online drive serial` under its first name, with the same options.
"""

import sys

from bci_online.cli import main

if __name__ == "__main__":
    sys.argv[1:1] = ["drive", "serial"]
    main()
