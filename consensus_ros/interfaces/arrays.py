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
        message = self._head + self._tail.pack(count, count, 0, count) + doubles
        return message if count else message[: self._counts + 16]  # no padding for no number

    def read(self, data: bytes) -> bytes:
        """The little-endian doubles of the array."""
        if data[1:2] != b"\x01":
            return self._read_any(data)
        if not data.startswith(self._name, 4) or len(data) < self._counts + 16:
            raise self._other_layout()
        end = self._data + 8 * cdr.COUNTS[1].unpack_from(data, self._counts + 12)[0]
        if len(data) < end and end > self._data:
            raise cdr.BadMessage(cdr.CUT_SHORT)
        return data[self._data : end]

    def _read_any(self, data: bytes) -> bytes:
        """Big-endian, or XCDR2, which gives the length of the dimensions before them."""
        try:
            alignment = cdr.double_alignment(data)
            order = "><"[cdr.byte_order(data)]
            label, position = cdr.read_string(data, 8 if alignment == 8 else 12)
            if label.encode() != self._label:
                raise self._other_layout()
            position = cdr.align(position, 4) + 16
            (count,) = struct.unpack_from(f"{order}I", data, position - 4)
            start = cdr.align(position, alignment) if count else position
            return struct.pack(f"<{count}d", *struct.unpack_from(f"{order}{count}d", data, start))
        except (struct.error, IndexError):
            raise cdr.BadMessage(cdr.CUT_SHORT) from None

    def _other_layout(self) -> cdr.BadMessage:
        return cdr.BadMessage(f"its layout is not {self._label.partition(b':')[0].decode()}")
