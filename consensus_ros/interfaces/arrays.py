"""Arrays of numbers in a standard message, so the package needs no types of its own."""

import struct

from consensus_ros.interfaces import cdr

ARRAY_TYPE = "std_msgs/msg/Float64MultiArray"
ESTIMATOR_LABEL = b"consensus_ros.estimator.v1:goal,time,stamp,attitude_xyzw,Z,(peer,flow)*"
REPORT_LABEL = b"consensus_ros.report.v2"


class ArrayCodec:
    """A one-dimensional Float64MultiArray whose label names its layout."""

    def __init__(self, label: bytes) -> None:
        self._label = label
        self._name = struct.pack("<II", 1, len(label) + 1) + label + b"\0"
        self._counts = cdr.align(4 + len(self._name), 4)  # size, stride, data_offset, len(data)
        self._data = cdr.align(self._counts + 16, 8)
        self._head = (cdr.LITTLE_ENDIAN + self._name).ljust(self._counts, b"\0")
        self._tail = struct.Struct(f"<4I{self._data - self._counts - 16}x")

    def write(self, doubles: bytes) -> bytes:
        count = len(doubles) // 8
        return self._head + self._tail.pack(count, count, 0, count) + doubles

    def read(self, data: bytes) -> bytes:
        """The little-endian doubles of the array."""
        if not data.startswith(self._name, 4) or len(data) < self._data:
            raise cdr.BadMessage(f"its layout is not {self._label.partition(b':')[0].decode()}")
        end = self._data + 8 * self._tail.unpack_from(data, self._counts)[3]
        if len(data) < end:
            raise cdr.BadMessage(cdr.CUT_SHORT)
        return data[self._data : end]
