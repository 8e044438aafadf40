"""The functions of `consensus_ros.wire` that adapters have replaced."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.interfaces.adapters import ZERO_COMMAND

ATTITUDE_TYPES = {
    kind: ATTITUDES[kind].type_name for kind in ("quaternion", "imu", "odometry", "pose")
}
COMMAND_TYPES = {True: COMMANDS["twist_stamped"].type_name, False: COMMANDS["twist"].type_name}
STILL = ZERO_COMMAND

_COMMANDS = {True: "twist_stamped", False: "twist"}
_STAMP_SIZE = struct.calcsize("<4siI")
_NO_SERIALIZER: Any = None  # the standard types need none
_Writer = Callable[[bytes, Sequence[float]], bytes]


def AttitudeWriter(kind: str, frame: str, child_frame: str = "") -> _Writer:
    write = ATTITUDES[kind].writer(_NO_SERIALIZER, frame, child_frame)
    return lambda start, quaternion: start + write(0.0, quaternion)[_STAMP_SIZE:]


def CommandWriter(stamped: bool, frame: str) -> _Writer:
    write = COMMANDS[_COMMANDS[stamped]].writer(_NO_SERIALIZER, frame)
    if not stamped:
        return lambda _, angular: write(0.0, angular)
    return lambda start, angular: start + write(0.0, angular)[_STAMP_SIZE:]


def read_attitude(kind: str, data: bytes) -> tuple[float, ...]:
    return ATTITUDES[kind].reader(_NO_SERIALIZER)(data)


def read_command(stamped: bool, data: bytes) -> tuple[float, ...]:
    return COMMANDS[_COMMANDS[stamped]].reader(_NO_SERIALIZER)(data)[1:]


def read_command_row(stamped: bool, data: bytes) -> tuple[float, ...]:
    return 0.0, *read_command(stamped, data), 0.0
