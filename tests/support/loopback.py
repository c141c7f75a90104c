"""Keeps LSL and DDS discovery on this machine, for tests and benchmarks."""

import atexit
import os
import tempfile
from pathlib import Path

# liblsl falls back to multicast on any parse error: no comments, repeats or empty values here.
CONFIG = """\
[ports]
IPv6 = disable
BasePort = {base_port}
PortRange = 64
AllowRandomPorts = 0
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.2
UnicastMaxRTT = 0.5
MulticastMaxRTT = 0.5
[log]
level = -3
"""

DDS_CONFIG = """\
<General>
  <Interfaces><NetworkInterface address="127.0.0.1" multicast="false"/></Interfaces>
  <AllowMulticast>false</AllowMulticast>
</General>
<Discovery>
  <Peers><Peer address="127.0.0.1"/></Peers>
  <ParticipantIndex>auto</ParticipantIndex>
  <MaxAutoParticipantIndex>30</MaxAutoParticipantIndex>
  <Tag>{session}</Tag>
</Discovery>
"""


def confine_dds() -> None:
    """Call before any use of ROS 2. It holds for child processes too, and hides every robot."""
    os.environ["CYCLONEDDS_URI"] = DDS_CONFIG.format(session=f"bci-online-{os.getpid()}")
    os.environ["ROS_DOMAIN_ID"] = "0"


def confine_lsl() -> None:
    """Call before any use of LSL. It holds for child processes too."""
    folder = tempfile.TemporaryDirectory(prefix="bci-online-lsl-")
    atexit.register(folder.cleanup)
    path = Path(folder.name, "lsl_api.cfg")
    # Tests that run side by side each get ports of their own.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    path.write_text(
        CONFIG.format(base_port=16572 + 64 * worker, session=f"bci-online-{os.getpid()}")
    )
    os.environ["LSLAPICFG"] = str(path)
