"""What an adapter provides, and the adapters that work on ordinary message objects.

An adapter is the only place where a peer's frames and units are converted. On our side, an attitude
is a unit quaternion xyzw, and a command is an angular velocity in rad/s, both as in REP 103.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Protocol

from consensus_ros.interfaces import cdr
from consensus_ros.numerics.quaternions import UNIT_TOLERANCE

Reader = Callable[[bytes], tuple[float, ...]]
"""Gives a stamp, which is zero if the message has none, and the values. It raises `BadMessage`."""
Writer = Callable[[float, Sequence[float]], bytes]
"""Makes a message from a stamp and the values."""

ZERO_COMMAND = (0.0, 0.0, 0.0)
_ABSURD_RATE = 1e6
_ABSURD_DISTANCE = 1e9  # m


class Serializer(Protocol):
    """Message objects to and from bytes: rclpy's in a node, and those of rosbags in a recording."""

    def new(self, type_name: str) -> Any: ...

    def serialize(self, message: Any) -> bytes: ...

    def deserialize(self, data: bytes, type_name: str) -> Any: ...


class Adapter:
    """A message type."""

    type_name: str

    def topic(self, name: str, serializer: Serializer) -> str:
        """The topic that the peer really uses for this name."""
        return name


class Handshake(ABC):
    """For a vehicle that needs a heartbeat, and takes commands only in a mode of its own."""

    heartbeat_type: str
    mode_type: str

    @abstractmethod
    def topics(self, command_topic: str, serializer: Serializer) -> tuple[str, str]:
        """Of the heartbeat, and of the mode."""

    @abstractmethod
    def heartbeat(self, message: Any, stamp: float) -> None:
        """Fill in a message."""

    @abstractmethod
    def takes_commands(self, mode: Any) -> bool: ...


class AttitudeAdapter(Adapter, ABC):
    """A message type that carries an attitude."""

    axes = ("enu", "flu")
    """The defaults of `world_axes` and `body_axes`."""
    names_reference_frame = True
    """Whether it begins with a Header whose frame_id is the frame that the attitude is in."""

    @property
    def has_position(self) -> bool:
        """Whether it has a `position_reader`, and its writer uses an x, y and z after the rest."""
        return False

    def position_reader(self, serializer: Serializer) -> Reader:
        """The values are x, y and z in metres, in the frame that the attitude is in."""
        raise NotImplementedError(f"{self.type_name} has no position")

    @abstractmethod
    def reader(self, serializer: Serializer) -> Reader:
        """The values are a unit quaternion xyzw."""

    @abstractmethod
    def writer(self, serializer: Serializer, frame: str, child_frame: str) -> Writer:
        """For the simulator and the recorder."""


class CommandAdapter(Adapter, ABC):
    """A message type that carries an angular velocity."""

    yaw_only = False
    takes_velocity = False
    """Whether `cruise` can drive a robot through it."""
    needs = ""
    """The interface key, if any, whose value goes into every command, and must not be guessed."""
    handshake: Handshake | None = None
    autopilot = ""
    """The default of `interface.autopilot`, if only one autopilot takes this type."""

    def with_value(self, value: float) -> "CommandAdapter":
        """A copy that has the value of `needs`."""
        adapter = copy(self)
        setattr(adapter, self.needs, value)
        return adapter

    @abstractmethod
    def writer(self, serializer: Serializer, frame: str) -> Writer:
        """The values are three body rates."""

    @abstractmethod
    def reader(self, serializer: Serializer) -> Reader:
        """For the simulator, the monitor and `report`."""


class MessageAttitude(AttitudeAdapter):
    """An attitude adapter on message objects. A subclass sets `type_name`, and has two methods."""

    @abstractmethod
    def get(self, message: Any) -> Sequence[float]:
        """The message's quaternion xyzw."""

    @abstractmethod
    def set(self, message: Any, quaternion: Sequence[float]) -> None:
        """The inverse of `get`."""

    def reader(self, serializer: Serializer) -> Reader:
        def read(data: bytes) -> tuple[float, ...]:
            message = serializer.deserialize(data, self.type_name)
            return checked_attitude(_stamp_of(message), *map(float, self.get(message)))

        return read

    def writer(self, serializer: Serializer, frame: str, child_frame: str) -> Writer:
        write = _message_writer(serializer, self.type_name, frame, self.set)
        return lambda stamp, values: write(stamp, values[:4])


class MessageCommand(CommandAdapter):
    """A command adapter on message objects. A subclass sets `type_name`, and has two methods."""

    @abstractmethod
    def set(self, message: Any, rates: Sequence[float]) -> None:
        """Put three body rates into the message."""

    @abstractmethod
    def get(self, message: Any) -> Sequence[float]:
        """The inverse of `set`."""

    def writer(self, serializer: Serializer, frame: str) -> Writer:
        return _message_writer(serializer, self.type_name, frame, self.set)

    def reader(self, serializer: Serializer) -> Reader:
        return lambda data: checked_command(
            [*map(float, self.get(serializer.deserialize(data, self.type_name)))]
        )


def checked_attitude(stamp: float, x: float, y: float, z: float, w: float) -> tuple[float, ...]:
    norm = math.hypot(x, y, z, w)
    if not abs(norm - 1) <= UNIT_TOLERANCE:
        raise cdr.BadMessage(f"the quaternion has norm {norm:.3g}, not 1")
    return stamp, x / norm, y / norm, z / norm, w / norm


def checked_position(stamp: float, x: float, y: float, z: float) -> tuple[float, ...]:
    if not math.hypot(x, y, z) < _ABSURD_DISTANCE:
        raise cdr.BadMessage("the position is not finite, or is absurd")
    return stamp, x, y, z


def checked_command(rates: Sequence[float]) -> tuple[float, ...]:
    """A command's stamp is not read: it counts from its arrival."""
    if not math.hypot(*rates) < _ABSURD_RATE:
        raise cdr.BadMessage("the velocity is not finite, or is absurd")
    return 0.0, *rates


def _stamp_of(message: Any) -> float:
    if not hasattr(message, "header"):
        return float(getattr(message, "timestamp", 0) / 1e6)  # PX4's, in microseconds
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def _message_writer(
    serializer: Serializer,
    type_name: str,
    frame: str,
    fill: Callable[[Any, Sequence[float]], None],
) -> Writer:
    message = serializer.new(type_name)

    def write(stamp: float, values: Sequence[float]) -> bytes:
        if hasattr(message, "header"):
            message.header.frame_id = frame
            message.header.stamp.sec, message.header.stamp.nanosec = cdr.split_time(stamp)
        elif hasattr(message, "timestamp"):
            message.timestamp = round(stamp * 1e6)
        fill(message, values)
        return serializer.serialize(message)

    return write
