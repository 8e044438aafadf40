"""The adapters of ROS's standard types. They work on bytes, and make no message object."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.adapters import (
    AttitudeAdapter,
    CommandAdapter,
    Reader,
    Writer,
    checked_attitude,
    checked_command,
    checked_position,
)

_DOUBLE = 8
_VECTORS = (struct.Struct(">3d"), struct.Struct("<3d"))
_QUATERNIONS = (struct.Struct(">4d"), struct.Struct("<4d"))
_LINEAR = 3 * _DOUBLE  # the part of a Twist before its angular velocity


@dataclass(frozen=True)
class PackedAttitude(AttitudeAdapter):
    """A Header, perhaps a child_frame_id, and then doubles, of which four are the quaternion.

    The doubles before the quaternion, if there are three, are the position.
    """

    type_name: str
    doubles_before: int = 0
    doubles_after: int = 0
    has_child_frame: bool = False

    @property
    def has_position(self) -> bool:
        return self.doubles_before == 3

    def reader(self, serializer: object) -> Reader:
        return self.read

    def position_reader(self, serializer: object) -> Reader:
        return self.read_position

    def read(self, data: bytes) -> tuple[float, ...]:
        try:
            stamp, order, start = self._doubles(data)
            start += _DOUBLE * self.doubles_before
            return checked_attitude(stamp, *self._quaternion(data, order, start))
        except (struct.error, IndexError):
            raise cdr.BadMessage(cdr.CUT_SHORT) from None

    def read_position(self, data: bytes) -> tuple[float, ...]:
        try:
            stamp, order, start = self._doubles(data)
            return checked_position(stamp, *_VECTORS[order].unpack_from(data, start))
        except (struct.error, IndexError):
            raise cdr.BadMessage(cdr.CUT_SHORT) from None

    def writer(self, serializer: object, frame: str, child_frame: str) -> Writer:
        """All else in the message is zero."""
        frames = [frame, child_frame] if self.has_child_frame else [frame]
        names = cdr.frame_ids(*frames)
        zeros = bytes(_DOUBLE * self.doubles_before)
        after = bytes(_DOUBLE * self.doubles_after)

        def write(stamp: float, values: Sequence[float]) -> bytes:
            is_placed = len(values) > 4 and self.has_position
            before = _VECTORS[1].pack(*values[4:]) if is_placed else zeros
            return cdr.stamp(stamp) + names + before + _QUATERNIONS[1].pack(*values[:4]) + after

        return write

    def _doubles(self, data: bytes) -> tuple[float, int, int]:
        """The stamp, the byte order, and where the doubles start."""
        order = cdr.byte_order(data)
        stamp, end = cdr.read_header(data)
        if self.has_child_frame:
            end = cdr.align(end, 4)
            end += 4 + cdr.COUNTS[order].unpack_from(data, end)[0]
        return stamp, order, cdr.align(end, cdr.double_alignment(data))

    def _quaternion(self, data: bytes, order: int, start: int) -> tuple[float, ...]:
        return _QUATERNIONS[order].unpack_from(data, start)


class ImuAttitude(PackedAttitude):
    """An Imu, whose frame_id is the sensor's own frame, and which may have no orientation."""

    names_reference_frame = False

    def _quaternion(self, data: bytes, order: int, start: int) -> tuple[float, ...]:
        covariance = _VECTORS[order].unpack_from(data, start + 4 * _DOUBLE)
        if covariance[0] == -1:
            raise cdr.BadMessage("the Imu has no orientation (orientation_covariance[0] is -1)")
        return super()._quaternion(data, order, start)


@dataclass(frozen=True)
class TwistCommand(CommandAdapter):
    """A TwistStamped or a Twist. Its linear part is zero, unless three more values are written."""

    type_name: str
    stamped: bool
    takes_velocity = True

    def writer(self, serializer: object, frame: str) -> Writer:
        pack = _VECTORS[1].pack
        frames = cdr.frame_ids(frame)

        def write(stamp: float, values: Sequence[float]) -> bytes:
            start = cdr.stamp(stamp) + frames if self.stamped else cdr.LITTLE_ENDIAN
            if len(values) == 3:
                return start + bytes(_LINEAR) + pack(*values)
            return start + pack(*values[3:]) + pack(*values[:3])

        return write

    def reader(self, serializer: object) -> Reader:
        return self.read

    def read(self, data: bytes) -> tuple[float, ...]:
        return checked_command(self._vector(data, _LINEAR))

    def read_linear(self, data: bytes) -> tuple[float, ...]:
        return checked_command(self._vector(data, 0))

    def _vector(self, data: bytes, offset: int) -> tuple[float, ...]:
        try:
            start = (
                cdr.align(cdr.read_header(data)[1], cdr.double_alignment(data))
                if self.stamped
                else 4
            )
            return _VECTORS[cdr.byte_order(data)].unpack_from(data, start + offset)
        except (struct.error, IndexError):
            raise cdr.BadMessage(cdr.CUT_SHORT) from None
