"""The parts of CDR, the serialized form of ROS messages, that the control path needs.

rclpy spends more on making a message object than DDS spends on delivering it, so the nodes send and
take bytes. test_interfaces.py checks them against rclpy's own serializer.
"""

import struct
from functools import lru_cache

LITTLE_ENDIAN = b"\x00\x01\x00\x00"
"""The preamble of every message that we write."""
COUNTS = (struct.Struct(">I"), struct.Struct("<I"))
"""Like each such pair, it is indexed by `byte_order`."""
CUT_SHORT = "the message is cut short"

_STAMP = struct.Struct("<4siI")
_HEADERS = (struct.Struct(">iII"), struct.Struct("<iII"))
_FRAME_ID = 16  # after the preamble, the stamp and the string's length


class BadMessage(ValueError):
    """A message that must be dropped. The text says why."""


def byte_order(data: bytes) -> int:
    """0 for big-endian, and 1 for little-endian."""
    return data[1] & 1


def double_alignment(data: bytes) -> int:
    """XCDR2 aligns nothing to more than four bytes."""
    encoding = data[1] & ~1
    if encoding not in (0, 6, 16):
        raise BadMessage(f"its encoding, {data[1]}, is neither plain CDR nor plain XCDR2")
    return 4 if encoding else 8


def read_string(data: bytes, position: int) -> tuple[str, int]:
    """A string that begins here or after padding, and the position after it."""
    start = align(position, 4) + 4
    end = start + COUNTS[byte_order(data)].unpack_from(data, start - 4)[0]
    return data[start : end - 1].decode(errors="replace"), end


@lru_cache(maxsize=1)  # every robot of a process has the same
def stamp(seconds: float) -> bytes:
    """The start of a stamped message, or the whole of a Clock."""
    return _STAMP.pack(LITTLE_ENDIAN, *split_time(seconds))


def split_time(seconds: float) -> tuple[int, int]:
    """The `sec` and `nanosec` of a ROS time, to a microsecond."""
    return divmod(round(seconds * 1e6) * 1000, 10**9)


def read_nanoseconds(data: bytes) -> int:
    """Of a Clock."""
    seconds, nanoseconds = struct.unpack_from("><"[byte_order(data)] + "iI", data, 4)
    return int(seconds * 10**9 + nanoseconds)


def read_header(data: bytes) -> tuple[float, int]:
    """The stamp of a message that begins with a Header, and the position after that Header."""
    seconds, nanoseconds, length = _HEADERS[data[1] & 1].unpack_from(data, 4)
    return seconds + nanoseconds / 1e9, _FRAME_ID + length


def read_frame_id(data: bytes) -> str:
    """Of a message that begins with a Header."""
    try:
        return read_string(data, _FRAME_ID - 4)[0]
    except (struct.error, IndexError):
        raise BadMessage(CUT_SHORT) from None


def align(position: int, size: int) -> int:
    """CDR counts alignment from the end of the four-byte preamble."""
    return position + (4 - position) % size


def append_count(data: bytearray, count: int) -> None:
    data += bytes(-len(data) % 4) + COUNTS[1].pack(count)


def append_string(data: bytearray, text: str) -> None:
    encoded = text.encode() + b"\0"
    append_count(data, len(encoded))
    data += encoded


def frame_ids(*names: str) -> bytes:
    """Strings that follow a stamp, padded for the double that follows them."""
    data = bytearray(_STAMP.size)
    for name in names:
        append_string(data, name)
    return bytes(data.ljust(align(len(data), 8), b"\0")[_STAMP.size :])
