"""The numbers in an estimator message: a controller's reports, moved to and from the body frame."""

import math
import struct

import numpy as np

from consensus_ros import quaternions, wire
from consensus_ros.arrays import Array
from consensus_ros.control.controller import Controller
from consensus_ros.spaces import RobotSpace

MAX_NORM = 100.0
"""No law makes an estimator this large: a point's norm is at most √3."""


class ReportCodec:
    """Writes the reports of one controller, and reads those of its neighbours."""

    def __init__(self, controller: Controller, space: RobotSpace) -> None:
        self._controller, self._space = controller, space
        self._goal = float(controller.scenario.goal)
        self._array = wire.ArrayCodec(wire.ESTIMATOR_LABEL)
        self._head = struct.Struct(f"<{7 + space.manifold.size}d")

    def write(self) -> list[bytes]:
        """One message for each robot."""
        controller = self._controller
        body = self._space.unturn(controller.rotations, controller.memory.estimators)
        rows = zip(
            controller.attitudes.rows.tolist(), body.reshape(len(body), -1).tolist(), strict=True
        )
        return [
            self._array.write(self._head.pack(self._goal, controller.now, *own, *z))
            for own, z in rows
        ]

    def read(self, data: bytes) -> tuple[float, ...] | None:
        """A checked report in the sender's body frame, or None if the sender has the other goal."""
        doubles = self._array.read(data)
        if len(doubles) != self._head.size:
            raise wire.BadMessage(
                f"it has {len(doubles) // 8} numbers, which does not fit {self._space}"
            )
        goal, time, stamp, *numbers = self._head.unpack_from(doubles)
        if not (
            abs(goal) == 1
            and abs(time) + abs(stamp) < 2**33
            and math.hypot(*numbers[4:]) < MAX_NORM
        ):
            raise wire.BadMessage("its numbers are not finite, or are far too large")
        if not abs(math.hypot(*numbers[:4]) - 1) < 1e-6:
            raise wire.BadMessage("its attitude is not a unit quaternion")
        return (time, stamp, *numbers) if goal == self._goal else None

    def to_reports(self, rows: Array) -> Array:
        """From what `read` returned to what `Controller.hear` takes: X_j = R_j Z_j."""
        body = rows[:, 6:].reshape((len(rows), *self._space.manifold.shape))
        turned = self._space.turn(quaternions.to_matrix(rows[:, 2:6]), body)
        return np.concatenate([rows[:, :6], turned.reshape(len(rows), -1)], axis=1)
