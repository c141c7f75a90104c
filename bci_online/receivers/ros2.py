"""A ROS 2 robot. Its topics are DDS topics, so this needs no ROS installed."""

import math
import re
import time
from contextlib import suppress
from dataclasses import dataclass

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.loop import needing
from bci_online.receivers.wheels import Wheels

with needing("ros2"):
    from cyclonedds.core import DDSException
    from cyclonedds.domain import DomainParticipant
    from cyclonedds.idl import IdlStruct, types
    from cyclonedds.pub import DataWriter
    from cyclonedds.qos import Policy, Qos
    from cyclonedds.topic import Topic
    from cyclonedds.util import duration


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
        try:
            node, kind = DomainParticipant(domain), TwistStamped if stamped else Twist
            self._writer = DataWriter(node, Topic(node, f"rt/{topic.lstrip('/')}", kind), qos)
        except DDSException as error:
            raise InputError(
                f"Cannot join ROS 2's domain {domain} ({error}). "
                "Check that the network is up, and CYCLONEDDS_URI if it is set."
            ) from None
        self._stamped, self._wheels = stamped, wheels

    def obey(self, command: Command) -> None:
        self._wheels.tick(command.command)
        leftwards = 0.0 - math.radians(self._wheels.turn)
        twist = Twist(Vector3(x=self._wheels.speed), Vector3(z=leftwards))
        header = Header(Time(*divmod(time.time_ns(), 10**9)))
        try:
            self._writer.write(TwistStamped(header, twist) if self._stamped else twist)
        except DDSException as error:
            raise InputError(f"Cannot publish to ROS 2 ({error}). Check the network.") from None

    def close(self) -> None:
        self.obey(Command())
        with suppress(AttributeError):  # what cyclonedds 11.0 raises when the time is up
            self._writer.wait_for_acks(duration(seconds=1))
