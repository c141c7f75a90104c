"""`bci-online drive`"""

import os
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from bci_online.api.options import DEFAULT_ADDRESS, Keys, flag, option, pairs, within
from bci_online.cli.ending import on_ending
from bci_online.cli.options import with_options

if TYPE_CHECKING:
    from bci_online.receivers.loop import Target
    from bci_online.receivers.wheels import Wheels

drive = Typer(no_args_is_help=True, help="Move something with a running service's commands.")


@dataclass(frozen=True)
class Following:
    """Which service to follow."""

    address: Annotated[str, option("ADDRESS", "Where the service publishes.", "--address")] = (
        DEFAULT_ADDRESS
    )
    keys: Keys = None
    allow: Annotated[list[str] | None, option("CAUTION,...", "Cautions to accept.")] = None
    attached: Annotated[bool, Option("--attached", hidden=True)] = False  # end when stdin does

    def follow(self, open_target: "Callable[[], Target]") -> None:
        from bci_online.client import Client
        from bci_online.receivers import loop

        ends: list[object] = []  # an Event could deadlock in a signal's handler
        on_ending(lambda number, _: ends.append(number), suspending=True)
        allowed = " ".join(self.allow or ()).replace(",", " ").split()
        with closing(open_target()) as target, Client(self.address, self.keys) as client:
            if self.attached:
                threading.Thread(target=lambda: ends.append(os.read(0, 1)), daemon=True).start()
            loop.drive(client, target, allowed, lambda: bool(ends))


def _wheels(
    max_speed: Annotated[float, option("M/S", "Forwards; half of it backwards.")] = 0.3,
    acceleration: Annotated[float, option("M/S2", "How quickly it speeds up.")] = 0.3,
    max_turn: Annotated[float, option("DEG/S", "How fast it turns on the spot.")] = 25.0,
    turn_acceleration: Annotated[float, option("DEG/S2", "How quickly a turn speeds up.")] = 50.0,
) -> "Wheels":
    from bci_online.receivers.wheels import Wheels

    return Wheels(
        within("--max-speed", max_speed, 0.001, 999),
        within("--acceleration", acceleration, 0.001, 999),
        within("--max-turn", max_turn, 0.001, 999),
        within("--turn-acceleration", turn_acceleration, 0.001, 999),
    )


@drive.command()
@with_options(following=Following)
def keys(
    following: Following,
    bind: Annotated[
        list[str] | None,
        option("COMMAND=KEY,...", "Such as left=a,forward=space. Default: arrows."),
    ] = None,
    tap: Annotated[bool, flag("--tap", "One short press for each move, however long.")] = False,
) -> None:
    """Hold a key while its command lasts, or tap it."""
    from bci_online.receivers.keys import Keys

    following.follow(lambda: Keys(pairs("--bind", bind or ()), tap))


@drive.command()
@with_options(following=Following)
def mouse(
    following: Following,
    speed: Annotated[float, option("PIXELS/S", "The pointer's full speed.")] = 200.0,
) -> None:
    """Move the pointer. The command `click` clicks."""
    from bci_online.receivers.mouse import Mouse

    following.follow(lambda: Mouse(within("--speed", speed, 1, 10_000)))


@drive.command()
@with_options(following=Following)
def osc(
    destination: Annotated[str, Argument(metavar="HOST:PORT", help="Where to send.")],
    following: Following,
) -> None:
    """Send /bci/command, /bci/velocity and /bci/state as Open Sound Control."""
    from bci_online.receivers.osc import Osc

    following.follow(lambda: Osc(destination))


@drive.command()
@with_options(wheels=_wheels, following=Following)
def serial(
    port: Annotated[str, Argument(help="The motor controller's serial port.")],
    wheels: "Wheels",
    following: Following,
    baud: Annotated[int, option("N", "The port's speed.")] = 115200,
) -> None:
    """Drive a wheelchair's motor controller. Read docs/safety.md first."""
    from bci_online.receivers.serial import Serial

    following.follow(lambda: Serial(port, baud, wheels))


@drive.command()
@with_options(wheels=_wheels, following=Following)
def ros2(
    wheels: "Wheels",
    following: Following,
    topic: Annotated[str, option("NAME", "The topic to publish on.")] = "/cmd_vel",
    stamped: Annotated[bool, flag("--stamped", "Publish TwistStamped, and not Twist.")] = False,
    domain: Annotated[
        int, Option(metavar="N", envvar="ROS_DOMAIN_ID", help="The robot's ROS domain.")
    ] = 0,
) -> None:
    """Drive a ROS 2 robot. Read docs/safety.md first."""
    from bci_online.receivers.ros2 import Ros2

    following.follow(lambda: Ros2(topic, stamped, int(within("--domain", domain, 0, 232)), wheels))
