"""The serialized (CDR) form of the messages on the control path, without ROS.

rclpy spends more on making a message object than DDS spends on delivering it, so the nodes send and
take bytes. test_wire.py checks every function here against rclpy's own serializer.
"""

import math
import struct
from collections.abc import Sequence

from consensus_ros.quaternions import UNIT_TOLERANCE

ATTITUDE_TYPES = {
    "quaternion": "geometry_msgs/msg/QuaternionStamped",
    "imu": "sensor_msgs/msg/Imu",
    "odometry": "nav_msgs/msg/Odometry",
    "pose": "geometry_msgs/msg/PoseStamped",
}
COMMAND_TYPES = {True: "geometry_msgs/msg/TwistStamped", False: "geometry_msgs/msg/Twist"}
"""By `interface.stamped_command`."""
ARRAY_TYPE = "std_msgs/msg/Float64MultiArray"

ESTIMATOR_LABEL = b"consensus_ros.estimator.v1:goal,time,stamp,attitude_xyzw,Z,(peer,flow)*"
STILL = (0.0, 0.0, 0.0)

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_STAMP = struct.Struct("<4siI")
_HEADERS = (struct.Struct(">iII"), struct.Struct("<iII"))
_COUNTS = (struct.Struct(">I"), struct.Struct("<I"))
_QUATERNIONS = (struct.Struct(">4d"), struct.Struct("<4d"))
_VECTORS = (struct.Struct(">3d"), struct.Struct("<3d"))
# The doubles before and after the quaternion.
_AROUND = {"quaternion": (0, 0), "imu": (0, 33), "odometry": (3, 78), "pose": (3, 0)}


class BadMessage(ValueError):
    """A message that must be dropped. The text says why."""


def stamp(seconds: float) -> bytes:
    """The start of a stamped message, or the whole of a Clock."""
    whole, nanoseconds = divmod(round(seconds * 1e6) * 1000, 10**9)
    return _STAMP.pack(_LITTLE_ENDIAN, whole, nanoseconds)


class AttitudeWriter:
    """Writes an attitude as one of `ATTITUDE_TYPES`. All else in the message is zero."""

    def __init__(self, kind: str, frame: str, child_frame: str = "") -> None:
        before, after = _AROUND[kind]
        frames = _frames(frame, child_frame) if kind == "odometry" else _frames(frame)
        self._before, self._after = frames + bytes(8 * before), bytes(8 * after)

    def __call__(self, start: bytes, quaternion: Sequence[float]) -> bytes:
        return start + self._before + _QUATERNIONS[1].pack(*quaternion) + self._after


def read_attitude(kind: str, data: bytes) -> tuple[float, float, float, float, float]:
    """The stamp and the unit quaternion xyzw of one of `ATTITUDE_TYPES`."""
    try:
        order = data[1] & 1
        seconds, nanoseconds, length = _HEADERS[order].unpack_from(data, 4)
        end = 16 + length
        if kind == "odometry":
            end = _align(end, 4)
            end += 4 + _COUNTS[order].unpack_from(data, end)[0]
        start = _align(end, 8) + 8 * _AROUND[kind][0]
        x, y, z, w = _QUATERNIONS[order].unpack_from(data, start)
        if kind == "imu" and _QUATERNIONS[order].unpack_from(data, start + 32)[0] == -1:
            raise BadMessage("the Imu has no orientation (orientation_covariance[0] is -1)")
    except (struct.error, IndexError):
        raise BadMessage("the message is cut short") from None
    if not abs((norm := math.hypot(x, y, z, w)) - 1) <= UNIT_TOLERANCE:
        raise BadMessage(f"the quaternion has norm {norm:.3g}, not 1")
    return seconds + nanoseconds / 1e9, x / norm, y / norm, z / norm, w / norm


def read_frame_id(data: bytes) -> str:
    """Of a message that `read_attitude` accepts."""
    return data[16 : 15 + _HEADERS[data[1] & 1].unpack_from(data, 4)[2]].decode(errors="replace")


class CommandWriter:
    """Writes a TwistStamped or a Twist with no linear part."""

    def __init__(self, stamped: bool, frame: str) -> None:
        self._stamped = stamped
        self._before = (_frames(frame) if stamped else _LITTLE_ENDIAN) + bytes(24)

    def __call__(self, start: bytes, angular: Sequence[float]) -> bytes:
        twist = self._before + _VECTORS[1].pack(*angular)
        return start + twist if self._stamped else twist


def read_command(stamped: bool, data: bytes) -> tuple[float, ...]:
    """The angular part of a TwistStamped or a Twist."""
    try:
        order = data[1] & 1
        start = _align(16 + _HEADERS[order].unpack_from(data, 4)[2], 8) if stamped else 4
        angular = _VECTORS[order].unpack_from(data, start + 24)
    except (struct.error, IndexError):
        raise BadMessage("the message is cut short") from None
    if not math.hypot(*angular) < 1e6:
        raise BadMessage("the angular velocity is not finite, or is absurd")
    return angular


def read_command_row(stamped: bool, data: bytes) -> tuple[float, ...]:
    """A command in the shape of an attitude: no stamp, three rates and a zero."""
    return 0.0, *read_command(stamped, data), 0.0


class ArrayCodec:
    """A one-dimensional Float64MultiArray whose label names its layout."""

    def __init__(self, label: bytes) -> None:
        self._label = label
        self._name = struct.pack("<II", 1, len(label) + 1) + label + b"\0"
        self._counts = _align(4 + len(self._name), 4)  # size, stride, data_offset, len(data)
        self._data = _align(self._counts + 16, 8)
        self._head = (_LITTLE_ENDIAN + self._name).ljust(self._counts, b"\0")
        self._tail = struct.Struct(f"<4I{self._data - self._counts - 16}x")

    def write(self, doubles: bytes) -> bytes:
        count = len(doubles) // 8
        return self._head + self._tail.pack(count, count, 0, count) + doubles

    def read(self, data: bytes) -> bytes:
        """The little-endian doubles of the array."""
        if not data.startswith(self._name, 4) or len(data) < self._data:
            raise BadMessage(f"its layout is not {self._label.partition(b':')[0].decode()}")
        end = self._data + 8 * self._tail.unpack_from(data, self._counts)[3]
        if len(data) < end:
            raise BadMessage("the message is cut short")
        return data[self._data : end]


def _align(position: int, size: int) -> int:
    """CDR counts alignment from the end of the four-byte preamble."""
    return position + (4 - position) % size


def _frames(*names: str) -> bytes:
    """Strings that follow a stamp, padded for the double that follows them."""
    data = bytes(_STAMP.size)
    for name in names:
        data = data.ljust(_align(len(data), 4), b"\0")
        data += _COUNTS[1].pack(len(name.encode()) + 1) + name.encode() + b"\0"
    return data.ljust(_align(len(data), 8), b"\0")[_STAMP.size :]
