"""The numbers in an estimator message: a controller's reports, moved to and from the body frame."""

import math
import struct

from consensus_ros.control.controller import Controller
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.arrays import ESTIMATOR_LABEL, ArrayCodec
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.spaces import RobotSpace

MAX_FLOW = 1000.0
"""A flow is at most about half the swarm's worth of points, and a point's norm is at most √3."""


class ReportCodec:
    """Writes the reports of one controller, and reads those of its neighbours."""

    def __init__(self, controller: Controller, space: RobotSpace) -> None:
        self._controller = controller
        self._space = space
        settings = controller.settings
        size = space.manifold.size
        self._goal = float(settings.goal)
        self._flows = settings.flows
        self._array = ArrayCodec(ESTIMATOR_LABEL)
        self._head = struct.Struct(f"<{7 + size}d")
        self._flow = struct.Struct(f"<{1 + size}d")
        self._longest = self._head.size + settings.swarm_size * self._flow.size
        self._largest = space.manifold.radius * 5 * (2 + getattr(settings.law, "perturbation", 0))
        self._no_flow = (0.0,) * size * self._flows

    def write(self) -> list[bytes]:
        """One message for each robot."""
        controller = self._controller
        pack = self._head.pack
        body = self._space.unturn(controller.rotations, controller.memory.estimators)
        rows = zip(
            controller.attitudes.rows.tolist(), body.reshape(len(body), -1).tolist(), strict=True
        )
        doubles = [pack(self._goal, controller.now, *own, *z) for own, z in rows]
        if self._flows:
            incoming = controller.links
            flows = controller.flows
            body = self._space.unturn(controller.rotations[incoming.rows], flows)
            numbers = body.reshape(len(body), self._space.manifold.size).tolist()
            for row, peer, flow in zip(
                incoming.rows.tolist(), incoming.senders.tolist(), numbers, strict=True
            ):
                if any(flow):
                    doubles[row] += self._flow.pack(peer, *flow)
        return [self._array.write(message) for message in doubles]

    def read(self, receiver: int, data: bytes) -> tuple[float, ...] | None:
        """A checked report in the sender's body frame, or None if the sender has the other goal."""
        doubles = self._array.read(data)
        head = self._head.size
        if not head <= len(doubles) <= self._longest or (len(doubles) - head) % self._flow.size:
            raise cdr.BadMessage(
                f"it has {len(doubles) // 8} numbers, which does not fit this swarm"
            )
        goal, time, stamp, *numbers = self._head.unpack_from(doubles)
        flow = self._no_flow
        if self._flows:
            flows = self._flow.iter_unpack(doubles[head:])
            flow = next((entry[1:] for entry in flows if entry[0] == receiver), flow)
        sizes = math.hypot(*numbers[4:]) < self._largest and math.hypot(*flow) < MAX_FLOW
        if not (sizes and abs(goal) == 1 and abs(time) + abs(stamp) < 2**33):
            raise cdr.BadMessage("its numbers are not finite, or are far too large")
        if not abs(math.hypot(*numbers[:4]) - 1) < 1e-6:
            raise cdr.BadMessage("its attitude is not a unit quaternion")
        return (time, stamp, *numbers, *flow) if goal == self._goal else None

    def to_reports(self, rows: Array) -> Array:
        """From what `read` returned to what `receive_report` takes, in place: X_j = R_j Z_j."""
        layout = self._controller.layout
        rotations = quaternions.to_matrix(rows[:, layout.quaternion])
        for columns in [layout.estimator, layout.flow] if self._flows else [layout.estimator]:
            vectors = rows[:, columns].reshape((-1, *self._space.manifold.shape))
            rows[:, columns] = self._space.turn(rotations, vectors).reshape(len(rows), -1)
        return rows
