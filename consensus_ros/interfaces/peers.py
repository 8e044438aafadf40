"""The adapters of other projects' message types, which are used through their own classes."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from consensus_ros.interfaces.adapters import (
    Adapter,
    Handshake,
    MessageAttitude,
    MessageCommand,
    Serializer,
)

_NOW = 0
"""PX4 takes this stamp for the present. It would refuse one from a clock that is behind."""


def versioned(topic: str, type_name: str, serializer: Serializer) -> str:
    """PX4 adds _vN to the topic of a message whose version is above 0."""
    version = getattr(serializer.new(type_name), "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version and not re.search(r"_v\d+$", topic) else topic


def px4_namespace(command_topic: str) -> str:
    """What comes before in/ and out/ in the names of a vehicle's topics."""
    return re.sub(r"(in/)?\w+$", "", command_topic)


class _Px4(Adapter):
    def topic(self, name: str, serializer: Serializer) -> str:
        return versioned(name, self.type_name, serializer)


class Px4Attitude(_Px4, MessageAttitude):
    """wxyz, from FRD to NED."""

    type_name = "px4_msgs/msg/VehicleAttitude"
    axes = ("ned", "frd")
    names_reference_frame = False

    def get(self, message: Any) -> Sequence[float]:
        w, x, y, z = message.q
        return x, y, z, w

    def set(self, message: Any, quaternion: Sequence[float]) -> None:
        message.q = np.roll(quaternion, 1).astype(np.float32)


class Px4Offboard(Handshake):
    """PX4 enters Offboard mode only while the heartbeat comes, and leaves it when that stops."""

    heartbeat_type = "px4_msgs/msg/OffboardControlMode"
    mode_type = "px4_msgs/msg/VehicleControlMode"

    def __init__(self, controlled: str) -> None:
        self._controlled = controlled

    def topics(self, command_topic: str, serializer: Serializer) -> tuple[str, str]:
        fmu = px4_namespace(command_topic)
        return (
            versioned(f"{fmu}in/offboard_control_mode", self.heartbeat_type, serializer),
            versioned(f"{fmu}out/vehicle_control_mode", self.mode_type, serializer),
        )

    def heartbeat(self, message: Any, stamp: float) -> None:
        message.timestamp = _NOW
        setattr(message, self._controlled, True)

    def takes_commands(self, mode: Any) -> bool:
        return bool(mode.flag_armed and mode.flag_control_offboard_enabled)


class Px4Trajectory(_Px4, MessageCommand):
    """A yaw rate about down. A place to hold, and then a velocity, may follow the rates, in NED."""

    type_name = "px4_msgs/msg/TrajectorySetpoint"
    yaw_only = True
    takes_velocity = True
    handshake = Px4Offboard("velocity")
    autopilot = "px4"

    def set(self, message: Any, rates: Sequence[float]) -> None:
        message.timestamp = _NOW
        message.position = np.array(list(rates[3:6]) or [math.nan] * 3, dtype=np.float32)
        message.acceleration = np.full(3, math.nan, dtype=np.float32)
        message.velocity = np.array(list(rates[6:]) or [0.0] * 3, dtype=np.float32)
        message.yaw = math.nan
        message.yawspeed = -rates[2]

    def get(self, message: Any) -> Sequence[float]:
        return 0.0, 0.0, -message.yawspeed


class Px4Rates(_Px4, MessageCommand):
    """Body rates in FRD, with a constant thrust upwards."""

    type_name = "px4_msgs/msg/VehicleRatesSetpoint"
    needs = "thrust"
    thrust = math.nan
    handshake = Px4Offboard("body_rate")
    autopilot = "px4"

    def set(self, message: Any, rates: Sequence[float]) -> None:
        message.timestamp = _NOW
        message.roll = rates[0]
        message.pitch = -rates[1]
        message.yaw = -rates[2]
        message.thrust_body = np.array([0, 0, -self.thrust], dtype=np.float32)

    def get(self, message: Any) -> Sequence[float]:
        return message.roll, -message.pitch, -message.yaw


class MavrosRates(MessageCommand):
    """Body rates in FLU, with a constant thrust."""

    type_name = "mavros_msgs/msg/AttitudeTarget"
    needs = "thrust"
    thrust = math.nan
    autopilot = "mavros"

    def set(self, message: Any, rates: Sequence[float]) -> None:
        message.type_mask = message.IGNORE_ATTITUDE
        message.body_rate.x, message.body_rate.y, message.body_rate.z = rates
        message.thrust = self.thrust

    def get(self, message: Any) -> Sequence[float]:
        return message.body_rate.x, message.body_rate.y, message.body_rate.z


class CrazyflieHover(MessageCommand):
    """A yaw rate in rad/s, at a constant height. A height and a speed may follow the rates."""

    type_name = "crazyflie_interfaces/msg/Hover"
    yaw_only = True
    takes_velocity = True
    needs = "height"
    height = math.nan
    autopilot = "crazyswarm2"

    def set(self, message: Any, rates: Sequence[float]) -> None:
        message.yaw_rate = rates[2]
        message.z_distance = rates[3] if len(rates) > 3 else self.height
        message.vx = rates[4] if len(rates) > 4 else 0.0

    def get(self, message: Any) -> Sequence[float]:
        return 0.0, 0.0, message.yaw_rate
