"""A ROS 2 robot. Its topics are DDS topics, so this needs no ROS installed."""

import logging
import math
import os
import re
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass

from bci_online.errors import InputError
from bci_online.motion import TICK_SECONDS, Wheels
from bci_online.receivers.loop import needing

with needing("cyclonedds"):
    from cyclonedds.builtin import (
        BuiltinDataReader,
        BuiltinTopicDcpsParticipant,
        BuiltinTopicDcpsSubscription,
    )
    from cyclonedds.core import DDSException
    from cyclonedds.domain import Domain, DomainParticipant
    from cyclonedds.idl import IdlStruct, types
    from cyclonedds.pub import DataWriter
    from cyclonedds.qos import Policy, Qos
    from cyclonedds.topic import Topic
    from cyclonedds.util import duration

DISCOVERY_SECONDS = 2.0  # for a robot that is already there to be found
STOP_TICKS = 25  # zeros in a row: some may be lost, and a robot finds us later than we find it
ACK_SECONDS = 0.2  # for a command to be acknowledged
# By default Cyclone asks for an acknowledgement only ten times a second.
QUICK_ACKS = (
    '<Internal><HeartbeatInterval min="5ms" minsched="5ms" max="100ms">10ms</HeartbeatInterval>'
    "</Internal>"
)
# A robot that starts later announces itself only by multicast, so we keep calling its ports.
THIS_COMPUTER = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    '<Discovery><Peers><Peer address="127.0.0.1" prunedelay="inf"/></Peers>'
    "<SPDPInterval>1s</SPDPInterval><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>{tag}</Discovery>"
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
class RosHeader(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time
    frame_id: str = "base_link"


@dataclass
class TwistStamped(IdlStruct, typename="geometry_msgs::msg::dds_::TwistStamped_"):
    header: RosHeader
    twist: Twist


class Ros2:
    """It looks beyond this computer only with `subnet`.

    There, a subscriber that acknowledges nothing holds the robot, unless `best_effort` allows it.
    """

    hold: str | None = None  # a topic carries no answer

    def __init__(
        self,
        topic: str,
        stamped: bool,
        domain: int,
        wheels: Wheels,
        subnet: bool = False,
        best_effort: bool = False,
    ) -> None:
        if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII):
            raise InputError(f"--topic {topic} is no ROS 2 name. Write it like /cmd_vel.")
        # Reliable, as ROS's subscribers are by default, but a new command replaces one that waits.
        qos = Qos(
            Policy.Reliability.Reliable(duration(milliseconds=10)),
            Policy.History.KeepLast(1),
            Policy.DataRepresentation(use_cdrv0_representation=True),
        )
        self._name, kind = f"/{topic.lstrip('/')}", TwistStamped if stamped else Twist
        subnet = _range_allows_subnet() and subnet
        try:
            self._domain = Domain(domain, _configuration(subnet))
            node = DomainParticipant(domain)
            self._writer = DataWriter(node, Topic(node, f"rt{self._name}", kind), qos)
            self._subscribers = BuiltinDataReader(node, BuiltinTopicDcpsSubscription)
            self._participants = BuiltinDataReader(node, BuiltinTopicDcpsParticipant)
        except (DDSException, UnicodeError) as error:
            raise InputError(
                f"Cannot join ROS 2's domain {domain} ({error}). "
                "Check that the network is up, and CYCLONEDDS_URI if it is set."
            ) from None
        self._stamped, self.wheels, self._needs_acks = stamped, wheels, subnet and not best_effort
        where = "the network" if subnet else "this computer (--subnet looks beyond it)"
        self._unheard = (
            f"Nobody listens for {kind.__name__} on {self._name} in domain {domain}, on {where}. "
            "Check that the robot is on, and its --topic, --stamped, --domain and discovery range."
        )
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while not self._writer.get_publication_matched_status().total_count:
            if time.monotonic() > deadline:
                break
            time.sleep(TICK_SECONDS)
        self._joined = self._writer.get_publication_matched_status().total_count
        self._mute = self._mute_subscribers()
        self._standing = self._to_send = STOP_TICKS  # how long to stand, and to go on sending
        self._unacknowledged: float | None = None  # since when

    def trouble(self) -> str | None:
        other, remedy = ("Twist", "Leave out") if self._stamped else ("TwistStamped", "Add")
        for found in self._subscribers.take(100):
            if found.topic_name == f"rt{self._name}" and f"::{other}_" in (found.type_name or ""):
                log.warning("A subscriber of %s wants %s. %s --stamped.", self._name, other, remedy)
        now, matched = time.monotonic(), self._writer.get_publication_matched_status()
        if self._acknowledged(0):
            self._unacknowledged = None
        if matched.total_count > self._joined:  # it may be the robot, whoever else listens
            self._joined, self._standing = matched.total_count, STOP_TICKS
            self._mute = self._mute_subscribers()
            return f"A subscriber has joined {self._name}."
        if not matched.current_count:
            return self._unheard
        if self._mute and self._mute.intersection(self._writer.get_matched_subscriptions()):
            return (
                f"A subscriber of {self._name} on another computer is best-effort, so a lost "
                "network would go unnoticed. Make it reliable, or give --allow best_effort."
            )
        if self._unacknowledged and now - self._unacknowledged > ACK_SECONDS:
            return f"A subscriber of {self._name} does not answer. Check the robot and the network."
        return None

    def move(self, command: str, stalled: Callable[[], bool]) -> None:
        wheels = self.wheels
        before = wheels.speed, wheels.turn
        wheels.tick("stop" if self._standing else command)
        moves = wheels.speed or wheels.turn
        # Only a stop goes behind a command that waits. Else none might ever be seen acknowledged.
        if self._unacknowledged and (moves or not any(before)):
            wheels.speed, wheels.turn = before
            return
        if self._standing or moves:
            self._standing, self._to_send = max(self._standing - 1, 0), STOP_TICKS
        elif self._to_send:
            self._to_send -= 1
        else:
            return  # zeros without end would shut a carer's joystick out of a twist_mux
        self._send(stalled)

    def close(self) -> None:
        self.move("stop", lambda: False)
        self._acknowledged(1)

    def _send(self, stalled: Callable[[], bool]) -> None:
        leftwards = 0.0 - math.radians(self.wheels.turn)
        twist = Twist(Vector3(x=self.wheels.speed), Vector3(z=leftwards))
        # With no time, the robot takes its own. Ours, if ahead, would put off the robot's timeout.
        message = TwistStamped(RosHeader(Time(0, 0)), twist) if self._stamped else twist
        self._unacknowledged = self._unacknowledged or time.monotonic()
        try:
            if not (stalled() and (self.wheels.speed or self.wheels.turn)):
                self._writer.write(message)
        except DDSException as error:
            raise InputError(f"Cannot publish to ROS 2 ({error}). Check the network.") from None

    def _acknowledged(self, seconds: float) -> bool:
        """Whether every reliable subscriber has all that was sent, within `seconds`."""
        try:
            return bool(self._writer.wait_for_acks(duration(seconds=seconds)))
        except AttributeError:  # what cyclonedds 11.0 raises when the time is up
            return False

    def _mute_subscribers(self) -> set[int]:
        """The handles of those whose link could fail unnoticed, unless they are allowed."""
        if not self._needs_acks:
            return set()
        here = {each.key for each in self._participants.read(1000) if _is_here(each.qos)}
        return {
            handle
            for handle in self._writer.get_matched_subscriptions()
            if (found := self._writer.get_matched_subscription_data(handle))
            and Policy.Reliability.BestEffort in found.qos
            and found.participant_key not in here
        }


def _is_here(participant: Qos | None) -> bool:
    """Whether all the addresses that a participant gives are this computer's."""
    listed = [p.value for p in participant or () if getattr(p, "key", "") == "__NetworkAddresses"]
    hosts = re.findall(r"udp/([\d.]+):", ",".join(listed))
    try:
        for host in hosts:
            with socket.socket(type=socket.SOCK_DGRAM) as probe:
                probe.bind((host, 0))
    except OSError:
        return False
    return bool(hosts)


def _range_allows_subnet() -> bool:
    """By ROS's variables. As in ROS, any unknown word means LOCALHOST."""
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return False
    if reach == "OFF":
        raise InputError(
            "ROS_AUTOMATIC_DISCOVERY_RANGE is OFF, so no robot can be found. "
            "Set it to LOCALHOST for a robot on this machine, or to SUBNET."
        )
    return not reach or reach in ("SUBNET", "SYSTEM_DEFAULT")


def _configuration(subnet: bool) -> str:
    own = os.environ.get("CYCLONEDDS_URI", "")
    if subnet:
        return f"{own},{QUICK_ACKS}"
    # The user's interfaces and peers would be added to ours. A tag can only narrow the search.
    tag = re.search(r"<Tag>[^<]*</Tag>", own)
    return THIS_COMPUTER.format(tag=tag[0] if tag else "") + QUICK_ACKS
