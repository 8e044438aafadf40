"""Reading what an autopilot says of its vehicle."""

import math
import re
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from enum import Enum, auto
from typing import Any, NamedTuple

from rclpy.node import Node

from consensus_ros.interfaces import BadMessage
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.diagnostics import AGENT
from consensus_ros.nodes.internals import Input
from consensus_ros.nodes.serializer import SERIALIZER

POSE = "geometry_msgs/msg/PoseStamped"
STALE = 2.5
"""Seconds after which a status that comes once or twice a second no longer counts."""
BACKLOG = 0.2
"""Seconds in which the messages that queued up during a stall have all been delivered."""


class Flight(Enum):
    """What a vehicle is doing, as far as we can tell."""

    UNHEARD = auto()
    """Nothing is known, so a failsafe may have it."""
    QUIET = auto()
    """It is heard without a break, but it has ceased to tell its flight mode."""
    GROUNDED = auto()
    """It is disarmed, or on the ground."""
    BUSY = auto()
    """It is taking off, landing or going somewhere, which a command of ours would cancel."""
    OTHER_MODE = auto()
    """It flies in a mode that the pilot has chosen."""
    FAILSAFE = auto()
    """Its autopilot has taken it, and may give it back if our heartbeat returns."""
    UNFIT = auto()
    """Our commands would make it fall."""
    READY = auto()
    """It is armed, in the air, and in the mode in which it takes our commands."""

    @property
    def is_unknown(self) -> bool:
        return self in (Flight.UNHEARD, Flight.QUIET)

    @property
    def allows_offer(self) -> bool:
        """Whether a heartbeat is harmless. It lets the pilot choose our flight mode."""
        return self not in (Flight.UNHEARD, Flight.FAILSAFE, Flight.UNFIT)


class Situation(NamedTuple):
    """A vehicle's flight, and in words why it is not ready."""

    flight: Flight
    reason: str = ""


READY = Situation(Flight.READY)
DISARMED = Situation(Flight.GROUNDED, "it is not armed")
LANDED = Situation(Flight.GROUNDED, "it is on the ground")
MOVING = Situation(Flight.BUSY, "it is not hovering yet")


class StatusTopic:
    """The newest message on one of an autopilot's topics."""

    def __init__(self, node: Node, type_name: str, topic: str, *, latched: bool = False) -> None:
        """A `latched` topic is read whether or not its publisher really latches."""
        self.input = Input(node, type_name, topic, 1)
        self._inputs = [self.input]
        if latched:
            self._inputs.insert(0, Input(node, type_name, topic, 1, latched=True))
        self.message: Any = None
        self.arrived = -math.inf

    def poll(self, now: float) -> None:
        if now < self.arrived:  # the clock has gone back
            self.message, self.arrived = None, -math.inf
        for source in self._inputs:
            for data in source.drain():
                with suppress(BadMessage):
                    self.message = SERIALIZER.deserialize(data, source.type_name)
                    self.arrived = now

    def is_stale(self, now: float) -> bool:
        return now - self.arrived > STALE

    @property
    def is_awaited(self) -> bool:
        """For a topic that a vehicle need not have: it has a publisher, but no message yet."""
        return self.message is None and self.input.connected

    def silence(self, flight: Flight = Flight.UNHEARD) -> Situation:
        return Situation(flight, f"nothing comes on {self.input.topic}")


class Watch(ABC):
    """Reads one vehicle's status. It publishes nothing."""

    cut_off = math.inf
    """Seconds without any message, after which the vehicle may have gone into a failsafe."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node = node
        self._robot = robot
        self._topics: list[StatusTopic] = []
        self._looked = self._trusted_from = -math.inf

    def look(self, now: float, is_commanded: bool = False) -> Situation:
        """`is_commanded`: our commands are reaching it, so any motion is our own doing."""
        for topic in self._topics:
            topic.poll(now)
        if abs(now - self._looked) > self.cut_off:  # we have stalled, so what has come may be old
            self._trusted_from = now + BACKLOG
        elif now - max(topic.arrived for topic in self._topics) > self.cut_off:  # it is silent
            self._trusted_from = now
        self._looked = now
        return self._judge(now, is_commanded)

    @abstractmethod
    def _judge(self, now: float, is_commanded: bool) -> Situation: ...

    def faults(self) -> dict[str, str]:
        """By a subject: what is wrong with how the vehicle is set up. Call it now and then."""
        return {}

    @property
    def is_asking(self) -> bool:
        """Whether `faults` still waits for an answer."""
        return False

    def _open(self, type_name: str, topic: str, *, latched: bool = False) -> StatusTopic:
        self._topics.append(StatusTopic(self._node, type_name, topic, latched=latched))
        return self._topics[-1]

    def _is_unheard(self, topic: StatusTopic) -> bool:
        """Whether nothing has come on it since the vehicle was last cut off."""
        return topic.arrived <= self._trusted_from

    def _rivals(self, *topics: str) -> dict[str, str]:
        """A fault for each of these topics on which a node that is not ours publishes."""
        faults = {}
        for topic in map(self._node.resolve_topic_name, topics):
            for peer in self._node.get_publishers_info_by_topic(topic):
                # DDS may tell of a publisher before it tells the name of its node.
                if peer.node_name != AGENT and not peer.node_name.startswith(
                    ("_consensus", "_NODE")
                ):
                    faults[f"rival {self._robot} {peer.node_name}"] = (
                        f"{peer.node_name} also publishes {topic}, so {self._robot} may follow "
                        "its setpoints and ours by turns. End one of the two."
                    )
        return faults


class Steadiness(NamedTuple):
    """A vehicle hovers if for so many seconds it stays within so many metres."""

    seconds: float
    metres: float


class Hover:
    """Whether a vehicle stays in one place, by its pose.

    Where no flight mode says that a take-off or a go-to has ended, this is how we know.
    """

    def __init__(self, pose: StatusTopic, steadiness: Steadiness) -> None:
        self._pose = pose
        self._seconds, self._metres = steadiness
        self._trail: deque[tuple[float, tuple[float, float, float]]] = deque()

    def is_steady(self, now: float) -> bool:
        """Call it at every tick while the vehicle could be ready. Any break begins it anew."""
        trail, pose = self._trail, self._pose
        if pose.is_stale(now) or (trail and not 0 <= now - trail[-1][0] <= self._seconds):
            trail.clear()
        if pose.arrived == now:
            point = pose.message.pose.position
            trail.append((now, (point.x, point.y, point.z)))
        while len(trail) > 1 and trail[1][0] <= now - self._seconds:
            trail.popleft()
        if not trail or trail[0][0] > now - self._seconds:
            return False
        return all(math.dist(place, trail[-1][1]) < self._metres for _, place in trail)


def namespace_of(feeds: Feeds, robot: str, pattern: str, default: str) -> str:
    """Where an autopilot's topics are: the group of `pattern` in the command or attitude topic."""
    interface = feeds.interface.of(robot)
    for template in (interface.command_topic, interface.attitude_topic):
        match = re.fullmatch(pattern, feeds.topic(robot, template))
        if match:
            return match[match.lastindex or 0]
    return feeds.topic(robot, default)
