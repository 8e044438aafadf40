"""The life cycle of a vehicle, and how each platform is told its stages.

Start with `base`. Each platform has a `Watch`, which only reads, and a `Vehicle`, which sends.
"""

from collections.abc import Callable

from rclpy.node import Node

from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.vehicles.ardupilot import ArduPilotWatch
from consensus_ros.nodes.vehicles.base import Autopilot, Vehicle, Warn
from consensus_ros.nodes.vehicles.crazyflie import Crazyflie, CrazyflieWatch
from consensus_ros.nodes.vehicles.handshake import HandshakeVehicle, HandshakeWatch
from consensus_ros.nodes.vehicles.mavros import Mavros, MavrosWatch
from consensus_ros.nodes.vehicles.px4 import Px4, Px4Watch
from consensus_ros.nodes.vehicles.watch import Watch

_AUTOPILOTS: dict[str, tuple[Callable[[Node, Feeds, str], Watch], Callable[..., Vehicle]]] = {
    "px4": (Px4Watch, Px4),
    "mavros": (MavrosWatch, Mavros),
    "ardupilot": (ArduPilotWatch, Autopilot),
    "crazyswarm2": (CrazyflieWatch, Crazyflie),
}


def open_watch(node: Node, feeds: Feeds, robot: str) -> Watch | None:
    """None for a robot that has no autopilot."""
    interface = feeds.interface.of(robot)
    if interface.autopilot:
        return _AUTOPILOTS[interface.autopilot][0](node, feeds, robot)
    return HandshakeWatch(node, feeds, robot) if interface.command_adapter.handshake else None


def open_vehicle(node: Node, feeds: Feeds, robot: str, warn: Warn) -> Vehicle:
    watch = open_watch(node, feeds, robot)
    if watch is None:
        return Vehicle(node, feeds, robot)
    if isinstance(watch, HandshakeWatch):
        return HandshakeVehicle(node, feeds, robot, watch, warn)
    return _AUTOPILOTS[feeds.interface.of(robot).autopilot][1](node, feeds, robot, watch, warn)
