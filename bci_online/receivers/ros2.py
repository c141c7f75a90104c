"""A ROS 2 robot. Its topics are DDS topics, so this needs no ROS installed."""

import logging
import math
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.loop import TICK_SECONDS, needing
from bci_online.receivers.wheels import Wheels

with needing("cyclonedds"):
    from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsSubscription
    from cyclonedds.core import DDSException
    from cyclonedds.domain import Domain, DomainParticipant
    from cyclonedds.idl import IdlStruct, types
    from cyclonedds.pub import DataWriter
    from cyclonedds.qos import Policy, Qos
    from cyclonedds.topic import Topic
    from cyclonedds.util import duration

DISCOVERY_SECONDS = 2.0  # for a robot that is already there to be found
STOP_TICKS = 25  # zeros in a row: some may be lost, and a robot finds us later than we find it
LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
NO_ANNOUNCING = (
    "<General><AllowMulticast>false</AllowMulticast></General>"
    '<Discovery><Peers><Peer address="127.0.0.1"/></Peers><ParticipantIndex>auto</ParticipantIndex>'
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex></Discovery>"
)

log = logging.getLogger(__name__)


@dataclass
class Vector3(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0


@dataclass
class Twist(IdlStruct, typename="geometry_msgs::msg::dds_::Twist_"):
    linear: Vector3
    angular: Vector3


@dataclass
class Time(IdlStruct, typename="builtin_interfaces::msg::dds_::Time_"):
    sec: types.int32
    nanosec: types.uint32


@dataclass
class Header(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time
    frame_id: str = "base_link"


@dataclass
class TwistStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TwistStamped_"):
    header: Header
    twist: Twist


class Ros2:
    machine = True

    def __init__(self, topic: str, stamped: bool, domain: int, wheels: Wheels) -> None:
        if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII):
            raise InputError(f"--topic {topic} is no ROS 2 name. Write it like /cmd_vel.")
        # Reliable, as ROS's subscribers are by default, but a new command replaces one that waits.
        qos = Qos(
            Policy.Reliability.Reliable(duration(milliseconds=10)),
            Policy.History.KeepLast(1),
            Policy.DataRepresentation(use_cdrv0_representation=True),
        )
        self._name, kind = f"/{topic.lstrip('/')}", TwistStamped if stamped else Twist
        try:
            self._domain = (config := _discovery_range()) and Domain(domain, config)
            node = DomainParticipant(domain)
            self._writer = DataWriter(node, Topic(node, f"rt{self._name}", kind), qos)
            self._subscribers = BuiltinDataReader(node, BuiltinTopicDcpsSubscription)
        except (DDSException, UnicodeError) as error:
            raise InputError(
                f"Cannot join ROS 2's domain {domain} ({error}). "
                "Check that the network is up, and CYCLONEDDS_URI if it is set."
            ) from None
        self._stamped, self._wheels = stamped, wheels
        self._unheard = (
            f"Nobody listens for {kind.__name__} on {self._name} in domain {domain}. Check that "
            "the robot is on, and its --topic, --stamped, --domain and discovery range."
        )
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while not self._writer.get_publication_matched_status().total_count:
            if time.monotonic() > deadline:
                break
            time.sleep(TICK_SECONDS)
        self._joined = self._writer.get_publication_matched_status().total_count
        self._standing = self._to_send = STOP_TICKS  # how long to stand, and to go on sending

    def trouble(self) -> str | None:
        other, remedy = ("Twist", "Leave out") if self._stamped else ("TwistStamped", "Add")
        for found in self._subscribers.take(100):
            if found.topic_name == f"rt{self._name}" and f"::{other}_" in (found.type_name or ""):
                log.warning("A subscriber of %s wants %s. %s --stamped.", self._name, other, remedy)
        matched = self._writer.get_publication_matched_status()
        if matched.total_count > self._joined:  # it may be the robot, whoever else listens
            self._joined, self._standing = matched.total_count, STOP_TICKS
            return f"A subscriber has joined {self._name}."
        return None if matched.current_count else self._unheard

    def obey(self, command: Command) -> None:
        wheels = self._wheels
        wheels.tick("stop" if self._standing else command.command)
        if self._standing or wheels.speed or wheels.turn:
            self._standing, self._to_send = max(self._standing - 1, 0), STOP_TICKS
        elif self._to_send:
            self._to_send -= 1
        else:
            return  # zeros without end would shut a carer's joystick out of a twist_mux
        leftwards = 0.0 - math.radians(wheels.turn)
        twist = Twist(Vector3(x=wheels.speed), Vector3(z=leftwards))
        # With no time, the robot takes its own. Ours, if ahead, would put off the robot's timeout.
        header = Header(Time(0, 0))
        try:
            self._writer.write(TwistStamped(header, twist) if self._stamped else twist)
        except DDSException as error:
            raise InputError(f"Cannot publish to ROS 2 ({error}). Check the network.") from None

    def close(self) -> None:
        self.obey(Command())
        with suppress(AttributeError):  # what cyclonedds 11.0 raises when the time is up
            self._writer.wait_for_acks(duration(seconds=1))


def _discovery_range() -> str | None:
    """Cyclone's configuration, if ROS's variables keep us on this machine."""
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        reach = "LOCALHOST"
    if reach == "OFF":
        raise InputError(
            "ROS_AUTOMATIC_DISCOVERY_RANGE is OFF, so no robot can be found. "
            "Set it to LOCALHOST for a robot on this machine, or to SUBNET."
        )
    if not reach or reach in ("SUBNET", "SYSTEM_DEFAULT"):
        return None  # ROS, too, takes any other word for LOCALHOST
    # The user's own comes last, and so wins. Cyclone refuses an interface that is named twice.
    return f"{NO_ANNOUNCING},{os.environ.get('CYCLONEDDS_URI') or LOOPBACK}"
