"""`bci-online drive`"""

import os
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Typer

from bci_online import options
from bci_online.cli.ending import on_ending
from bci_online.cli.options import flag, option, with_options
from bci_online.motion import LEAST, MOST, Limits, Wheels
from bci_online.options import (
    File,
    Flag,
    Names,
    Number,
    Option,
    Text,
    file,
    items,
    number,
    pairs,
    text,
    within,
)
from bci_online.settings.options import DEFAULT_ADDRESS

if TYPE_CHECKING:
    from bci_online.receivers.loop import Machine, Target

drive = Typer(no_args_is_help=True, help="Move something with a running service's commands.")


@dataclass(kw_only=True)
class Following:
    """Which service to follow."""

    address: Text = text(DEFAULT_ADDRESS, "ADDRESS", "Where the service publishes.")
    keys: File = file("FOLDER", "The client's folder from `bci-online keys`.")
    allow: Names = Option(
        None, "CAUTION,...", "Cautions to accept.", lambda _, g: items(g), list[str]
    )
    attached: Flag = options.flag("")  # end when stdin does

    @property
    def allowed(self) -> list[str]:
        return " ".join(self.allow or ()).split()

    def follow(self, open_target: "Callable[[], Target]") -> None:
        from bci_online.receivers.loop import follow

        self._run(follow, open_target)

    def _run(self, loop: Callable[..., None], open_target: Callable[[], Any]) -> None:
        from bci_online.client import Client

        ends: list[object] = []  # an Event could deadlock in a signal's handler
        on_ending(lambda number, _: ends.append(number), suspending=True)
        with closing(open_target()) as target, Client(self.address, self.keys) as client:
            if self.attached:
                threading.Thread(target=lambda: ends.append(os.read(0, 1)), daemon=True).start()
            loop(client, target, self.allowed, lambda: bool(ends))


@dataclass(kw_only=True)
class Operating(Following):
    """How to work this computer's desktop."""

    no_overlay: Flag = options.flag("Do not show the question above other windows.")

    def follow(self, open_target: "Callable[[], Target]") -> None:
        from bci_online.receivers.overlay import Overlaid

        def overlaid() -> "Target":
            return Overlaid(open_target(), self.address, self.keys)

        super().follow(open_target if self.no_overlay else overlaid)


def _limit(default: float, unit: str, help: str) -> Any:
    return number(default, unit, help, LEAST, round(MOST * default, 6))


@dataclass(kw_only=True)
class Driving(Following):
    max_speed: Number = _limit(Limits.max_speed, "M/S", "Forwards; half of it backwards.")
    acceleration: Number = _limit(Limits.acceleration, "M/S2", "How quickly it speeds up.")
    max_turn: Number = _limit(Limits.max_turn, "DEG/S", "How fast it turns on the spot.")
    turn_acceleration: Number = _limit(
        Limits.turn_acceleration, "DEG/S2", "How quickly a turn speeds up."
    )

    def drive(self, open_machine: "Callable[[Wheels], Machine]") -> None:
        from bci_online.receivers.loop import drive

        limits = Limits(self.max_speed, self.acceleration, self.max_turn, self.turn_acceleration)
        self._run(drive, lambda: open_machine(Wheels(limits)))


@drive.command()
@with_options(Operating)
def keys(
    bind: Annotated[
        list[str] | None,
        option("COMMAND=KEY,...", "Such as left=a,forward=space. Default: arrows."),
    ] = None,
    tap: Annotated[bool, flag("--tap", "One short press for each move, however long.")] = False,
    **typed: Any,
) -> None:
    """Hold a key while its command lasts, or tap it. Type what a menu picks."""
    from bci_online.receivers.keys import ARROWS, Keys

    Operating(**typed).follow(lambda: Keys(pairs("--bind", bind or ()) or ARROWS, tap))


@drive.command()
@with_options(Operating)
def mouse(
    speed: Annotated[float, option("PIXELS/S", "The pointer's full speed.")] = 200.0,
    **typed: Any,
) -> None:
    """Move the pointer, click, scroll, drag and type."""
    from bci_online.receivers.mouse import Mouse

    Operating(**typed).follow(lambda: Mouse(within("--speed", speed, 1, 10_000)))


@drive.command()
@with_options(Following)
def osc(
    destination: Annotated[str, Argument(metavar="HOST:PORT", help="Where to send.")],
    **typed: Any,
) -> None:
    """Send /bci/command, /bci/velocity and /bci/state as Open Sound Control."""
    from bci_online.receivers.osc import Osc

    Following(**typed).follow(lambda: Osc(destination))


@drive.command()
@with_options(Following)
def mqtt(
    broker: Annotated[str, Argument(metavar="HOST[:PORT]", help="The broker of a home hub.")],
    topic: Annotated[str, option("NAME", "The topic to publish on.")] = "bci-online/pick",
    user: Annotated[
        str | None, option("NAME", "Log in, with the password in BCI_ONLINE_MQTT_PASSWORD.")
    ] = None,
    tls: Annotated[bool, flag("--tls", "Encrypt, and check the broker's certificate.")] = False,
    **typed: Any,
) -> None:
    """Publish each pick's command to an MQTT broker."""
    from bci_online.receivers.mqtt import Mqtt

    Following(**typed).follow(lambda: Mqtt(broker, topic, user, tls))


@drive.command()
@with_options(Driving)
def serial(
    port: Annotated[str, Argument(help="The motor controller's serial port.")],
    baud: Annotated[int, option("N", "The port's speed.")] = 115200,
    **typed: Any,
) -> None:
    """Drive a wheelchair's motor controller. Read docs/safety.md first."""
    from bci_online.receivers.serial import Serial

    Driving(**typed).drive(lambda wheels: Serial(port, baud, wheels))


@drive.command()
@with_options(Driving)
def ros2(
    topic: Annotated[str, option("NAME", "The topic to publish on.")] = "/cmd_vel",
    stamped: Annotated[bool, flag("--stamped", "Publish TwistStamped, and not Twist.")] = False,
    domain: Annotated[
        int, typer.Option(metavar="N", envvar="ROS_DOMAIN_ID", help="The robot's ROS domain.")
    ] = 0,
    subnet: Annotated[bool, flag("--subnet", "Look for the robot beyond this computer.")] = False,
    **typed: Any,
) -> None:
    """Drive a ROS 2 robot. Read docs/safety.md first."""
    from bci_online.receivers.ros2 import Ros2

    within("--domain", domain, 0, 232)
    driving = Driving(**typed)
    best_effort = "best_effort" in driving.allowed
    driving.drive(lambda wheels: Ros2(topic, stamped, domain, wheels, subnet, best_effort))
