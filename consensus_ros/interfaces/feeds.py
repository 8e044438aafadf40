"""Where each robot's attitude, measurements and commands are, and how to read them in our axes."""

import operator
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from consensus_ros.interfaces.adapters import Reader, Serializer, Writer, checked_position
from consensus_ros.interfaces.axes import IDENTITY, Rotation, compose, invert, rotated
from consensus_ros.interfaces.table import REFERENCE, RELATIVES, TF, UNSCALED, Interface
from consensus_ros.interfaces.tf import (
    TF_TYPE,
    AttitudeLookup,
    PositionLookup,
    TagLookup,
    TagPositionLookup,
)

LOOKED_UP = struct.Struct("5d")
"""A stamp and a quaternion from TF, as the message that such a feed reads."""


def looked_up(row: Sequence[float]) -> bytes:
    """That message. A position leaves its last number unused."""
    return LOOKED_UP.pack(*(*row, 0.0)[:5])


@dataclass(frozen=True)
class Feed:
    """One stream of values. A stamp of zero or less counts from the message's arrival."""

    topic: str
    type_name: str
    read: Reader
    names_reference_frame: bool = False
    lookup: AttitudeLookup | TagLookup | None = None


@dataclass(frozen=True)
class Feeds:
    """Those of a fleet. The topics of `own` keep relative names: its namespace may be any."""

    interface: Interface
    fleet: str
    """The namespace, such as "/lab", or ""."""
    serializer: Serializer
    own: str = ""

    def topic(self, robot: str, template: str) -> str:
        name = named(template, robot)
        return name if name.startswith("/") or robot == self.own else f"{self.fleet}/{robot}/{name}"

    def attitude(self, robot: str) -> Feed:
        interface = self.interface.of(robot)
        conversion = *interface.conversion, interface.attitude_delay
        if interface.attitude == TF:
            return self._on_tf(robot, _converted(LOOKED_UP.unpack, *conversion), AttitudeLookup)
        adapter = interface.attitude_adapter
        topic = adapter.topic(self.topic(robot, interface.attitude_topic), self.serializer)
        read = _converted(adapter.reader(self.serializer), *conversion)
        return Feed(topic, adapter.type_name, read, adapter.names_reference_frame)

    def position(self, robot: str) -> Feed:
        """It comes in the same messages as `attitude`."""
        interface = self.interface.of(robot)
        conversion = interface.conversion[0], interface.attitude_delay
        if interface.attitude == TF:
            return self._on_tf(robot, _turned(_looked_up_position, *conversion), PositionLookup)
        read = interface.attitude_adapter.position_reader(self.serializer)
        return replace(self.attitude(robot), read=_turned(read, *conversion))

    def relative(self, robot: str, neighbour: str) -> Feed:
        own = self.interface.of(robot)
        mounts = own.camera_mount, invert(self.interface.of(neighbour).tag_mount)
        if own.relative == TF:
            return self._by_tags(robot, neighbour, _converted(LOOKED_UP.unpack, *mounts), TagLookup)
        adapter = RELATIVES[own.relative]
        read = _converted(adapter.reader(self.serializer), *mounts)
        return Feed(self.topic(robot, f"relative/{neighbour}"), adapter.type_name, read)

    def sighting(self, robot: str, neighbour: str) -> Feed:
        """The neighbour's position in the robot's body frame, from the messages of `relative`."""
        own = self.interface.of(robot)
        if own.relative == TF:
            read = _turned(_looked_up_position, own.camera_mount)
            return self._by_tags(robot, neighbour, read, TagPositionLookup)
        read = RELATIVES[own.relative].position_reader(self.serializer)
        return replace(self.relative(robot, neighbour), read=_turned(read, own.camera_mount))

    def _on_tf(self, robot: str, read: Reader, lookup: type[AttitudeLookup]) -> Feed:
        interface = self.interface.of(robot)
        topic = self.topic(robot, interface.tf_topic)
        frames = named(interface.reference_frame, robot), named(interface.body_frame, robot)
        return Feed(topic, TF_TYPE, read, lookup=lookup(topic, *frames))

    def _by_tags(self, robot: str, neighbour: str, read: Reader, lookup: type[TagLookup]) -> Feed:
        own = self.interface.of(robot)
        theirs = self.interface.of(neighbour)
        topics = [self.topic(robot, own.tf_topic), self.topic(neighbour, theirs.tf_topic)]
        bodies = named(own.body_frame, robot), named(theirs.body_frame, neighbour)
        tags = {
            named(tag, neighbour): named(mount, neighbour) if isinstance(mount, str) else mount
            for tag, mount in theirs.tags.items()
        }
        return Feed(topics[0], TF_TYPE, read, lookup=lookup(topics, bodies, tags))

    def reference(self, robot: str) -> Feed:
        """A leader's. It has the axes of that robot's own attitude."""
        read = _converted(REFERENCE.reader(self.serializer), *self._axes(robot))
        return Feed(self.topic(robot, "reference"), REFERENCE.type_name, read)

    def reference_writer(self, robot: str) -> Writer:
        return _unconverted(REFERENCE.writer(self.serializer, "", ""), *self._axes(robot))

    def command(self, robot: str) -> Feed:
        interface = self.interface.of(robot)
        adapter = interface.command_adapter
        topic = adapter.topic(self.topic(robot, interface.command_topic), self.serializer)
        read = _unscaled(adapter.reader(self.serializer), interface.command_scale)
        return Feed(topic, adapter.type_name, read)

    def attitude_writer(self, robot: str, frame: str) -> Writer:
        """The inverse of reading `attitude`, for the simulator and the recorder.

        A position may follow the quaternion. It is left out if the message has no place for it.
        """
        interface = self.interface.of(robot)
        write = interface.attitude_adapter.writer(self.serializer, frame, f"{robot}/base_link")
        return _unconverted(write, *interface.conversion)

    def command_writer(self, robot: str) -> Writer:
        interface = self.interface.of(robot)
        frame = named(interface.command_frame, robot)
        write = interface.command_adapter.writer(self.serializer, frame)
        return _scaled(write, interface.command_scale)

    def _axes(self, robot: str) -> tuple[Rotation, Rotation]:
        return replace(self.interface.of(robot), attitude_mount=IDENTITY).conversion


def named(template: str, robot: str) -> str:
    return template.replace("{robot}", robot)


def static_topic(topic: str) -> str:
    return f"{topic}_static"


def _scaled(write: Writer, scale: Sequence[float]) -> Writer:
    """Only the three rates are scaled, and not a linear velocity that follows them."""
    if scale == UNSCALED:
        return write
    return lambda stamp, values: write(stamp, [*map(operator.mul, values, scale), *values[3:]])


def _unscaled(read: Reader, scale: Sequence[float]) -> Reader:
    """The simulator and the monitor take a command to mean what it did before it was scaled."""
    if scale == UNSCALED:
        return read

    def unscale(data: bytes) -> tuple[float, ...]:
        stamp, *rates = read(data)
        return stamp, *map(operator.truediv, rates, scale)

    return unscale


def _unconverted(write: Writer, left: Rotation, right: Rotation) -> Writer:
    if left == right == IDENTITY:
        return write

    def unconvert(stamp: float, values: Sequence[float]) -> bytes:
        position = rotated(invert(left), values[4:]) if len(values) > 4 else ()
        return write(stamp, (*compose(invert(left), values[:4], invert(right)), *position))

    return unconvert


def _looked_up_position(data: bytes) -> tuple[float, ...]:
    return checked_position(*LOOKED_UP.unpack(data)[:4])


def _turned(read: Reader, rotation: Rotation, delay: float = 0.0) -> Reader:
    """Brings positions into our axes."""
    if rotation == IDENTITY and not delay:
        return read

    def turn(data: bytes) -> tuple[float, ...]:
        stamp, *position = read(data)
        return stamp - delay, *rotated(rotation, position)

    return turn


def _converted(read: Reader, left: Rotation, right: Rotation, delay: float = 0.0) -> Reader:
    if left == right == IDENTITY and not delay:
        return read

    def convert(data: bytes) -> tuple[float, ...]:
        row: Sequence[float] = read(data)
        return row[0] - delay, *compose(left, row[1:], right)

    return convert
