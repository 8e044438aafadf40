"""The numbers in an estimator message: a controller's reports, moved to and from the body frame."""

import math
import struct

from consensus_ros import quaternions, wire
from consensus_ros.arrays import Array
from consensus_ros.control.controller import Controller
from consensus_ros.spaces import RobotSpace

MAX_FLOW = 1000.0
"""A flow is at most about half the swarm's worth of points, and a point's norm is at most √3."""


class ReportCodec:
    """Writes the reports of one controller, and reads those of its neighbours."""

    def __init__(self, controller: Controller, space: RobotSpace) -> None:
        self._controller, self._space = controller, space
        scenario, size = controller.scenario, space.manifold.size
        self._goal, self._flows = float(scenario.goal), scenario.flows
        self._array = wire.ArrayCodec(wire.ESTIMATOR_LABEL)
        self._head, self._flow = struct.Struct(f"<{7 + size}d"), struct.Struct(f"<{1 + size}d")
        self._longest = self._head.size + len(scenario.robots) * self._flow.size
        self._largest = space.manifold.radius * 5 * (2 + getattr(scenario.law, "perturbation", 0))
        self._no_flow = (0.0,) * size * self._flows

    def write(self) -> list[bytes]:
        """One message for each robot."""
        controller, pack = self._controller, self._head.pack
        body = self._space.unturn(controller.rotations, controller.memory.estimators)
        rows = zip(
            controller.attitudes.rows.tolist(), body.reshape(len(body), -1).tolist(), strict=True
        )
        doubles = [pack(self._goal, controller.now, *own, *z) for own, z in rows]
        if self._flows:
            wiring, flows = controller.wiring, controller.memory.links
            body = self._space.unturn(controller.rotations[wiring.rows], flows)
            numbers = body.reshape(len(body), self._space.manifold.size).tolist()
            for row, peer, flow in zip(
                wiring.rows.tolist(), wiring.senders.tolist(), numbers, strict=True
            ):
                if any(flow):
                    doubles[row] += self._flow.pack(peer, *flow)
        return [self._array.write(message) for message in doubles]

    def read(self, receiver: int, data: bytes) -> tuple[float, ...] | None:
        """A checked report in the sender's body frame, or None if the sender has the other goal."""
        doubles, head = self._array.read(data), self._head.size
        if not head <= len(doubles) <= self._longest or (len(doubles) - head) % self._flow.size:
            raise wire.BadMessage(
                f"it has {len(doubles) // 8} numbers, which does not fit this swarm"
            )
        goal, time, stamp, *numbers = self._head.unpack_from(doubles)
        flow = self._no_flow
        if self._flows:
            flows = self._flow.iter_unpack(doubles[head:])
            flow = next((entry[1:] for entry in flows if entry[0] == receiver), flow)
        sizes = math.hypot(*numbers[4:]) < self._largest and math.hypot(*flow) < MAX_FLOW
        if not (sizes and abs(goal) == 1 and abs(time) + abs(stamp) < 2**33):
            raise wire.BadMessage("its numbers are not finite, or are far too large")
        if not abs(math.hypot(*numbers[:4]) - 1) < 1e-6:
            raise wire.BadMessage("its attitude is not a unit quaternion")
        return (time, stamp, *numbers, *flow) if goal == self._goal else None

    def to_reports(self, rows: Array) -> Array:
        """From what `read` returned to what `Controller.hear` takes, in place: X_j = R_j Z_j."""
        rotations, manifold = quaternions.to_matrix(rows[:, 2:6]), self._space.manifold
        for start in range(6, rows.shape[1], manifold.size):
            part = rows[:, start : start + manifold.size]
            part[:] = self._space.turn(rotations, part.reshape((-1, *manifold.shape))).reshape(
                part.shape
            )
        return rows
