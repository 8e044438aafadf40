"""A controller's reports as messages, in both layouts. docs/topics.md is their reference."""

import math
import struct

import numpy as np

from consensus_ros.control import Controller
from consensus_ros.control.reports import NO_REVERSE, UNKNOWN, EndOffset, Reports
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.arrays import ESTIMATOR_LABEL, REPORT_LABEL, ArrayCodec
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices
from consensus_ros.spaces import RobotSpace

MAX_FLOW = 1000.0
"""A flow is at most about half the swarm's worth of points, and a point's norm is at most √3."""

Row = tuple[float, ...]
_TOO_LARGE = "its numbers are not finite, or are far too large"


class _Codec:
    """A message is the goal and a head, and then an entry for each of some peers."""

    def __init__(
        self, controller: Controller, space: RobotSpace, label: bytes, head: int, entry: int
    ) -> None:
        settings = controller.settings
        self._receivers = controller.links.rows
        self._senders = controller.links.senders
        self._layout = controller.layout
        self._space = space
        self._size = space.geometry.size
        self._goal = float(settings.goal)
        self._array = ArrayCodec(label)
        self._head = struct.Struct(f"<{1 + head}d")
        self._entry = struct.Struct(f"<{1 + entry}d")
        self._longest = self._head.size + settings.swarm_size * self._entry.size
        self._largest = space.geometry.radius * 5 * (2 + getattr(settings.law, "perturbation", 0))
        self._no_flow = (0.0,) * self._size * settings.flows

    def _pack(
        self, rows: Indices, heads: Array, links: Indices, entries: Array
    ) -> dict[int, bytes]:
        """For each of these rows: its head, and the entry of each of these links into it."""
        doubles = {
            row: self._head.pack(self._goal, *head)
            for row, head in zip(rows.tolist(), heads.tolist(), strict=True)
        }
        ends = self._receivers[links].tolist(), self._senders[links].tolist()
        for row, peer, entry in zip(*ends, entries.tolist(), strict=True):
            if row in doubles:
                doubles[row] += self._entry.pack(peer, *entry)
        return {row: self._array.write(message) for row, message in doubles.items()}

    def _unpack(self, receiver: int, data: bytes) -> tuple[Row, Row] | None:
        """The head and the receiver's entry, checked; or None if the sender has the other goal."""
        doubles = self._array.read(data)
        if doubles.startswith(struct.pack("<d", -self._goal)):
            return None
        length = self._head.size
        if (
            not length <= len(doubles) <= self._longest
            or (len(doubles) - length) % self._entry.size
        ):
            raise cdr.BadMessage(
                f"it has {len(doubles) // 8} numbers, which does not fit this swarm"
            )
        goal, *head = self._head.unpack_from(doubles)
        entries = self._entry.iter_unpack(doubles[length:])
        entry: Row = next((entry[1:] for entry in entries if entry[0] == receiver), ())
        small = math.hypot(*head[6 : 6 + self._size]) < self._largest
        small &= math.hypot(*entry[: len(self._no_flow)]) < MAX_FLOW
        if not (small and goal == self._goal and abs(head[0]) + abs(head[1]) < 2**33):
            raise cdr.BadMessage(_TOO_LARGE)
        _check_unit(head[2:6])
        return tuple(head), entry


class ReportCodec(_Codec):
    """`report.v2`: the columns of `ReportLayout` as they are."""

    def __init__(self, controller: Controller, space: RobotSpace) -> None:
        layout = controller.layout
        self._columns = np.r_[: layout.flow.start, layout.flow.stop : layout.reverse.start]
        entry = layout.width - len(self._columns)
        super().__init__(controller, space, REPORT_LABEL, len(self._columns), entry)

    def write(self, reports: Reports) -> dict[int, bytes]:
        """The message of each robot whose report is due, by its row."""
        entries = reports.offsets
        if entries is None:
            entries = EndOffset.new(len(self._senders)).table
        telling = EndOffset.over(entries).variance < UNKNOWN
        if reports.flows is not None:
            telling |= reports.flows.any(axis=1)
            entries = np.hstack([reports.flows, entries])
        heads = reports.table[reports.senders.searchsorted(reports.due)[:, None], self._columns]
        return self._pack(reports.due, heads, np.flatnonzero(telling), entries[telling])

    def read(self, receiver: int, data: bytes) -> Row | None:
        unpacked = self._unpack(receiver, data)
        if not unpacked:
            return None
        head, entry = unpacked
        flow = entry[: len(self._no_flow)] or self._no_flow
        reverse = entry[len(self._no_flow) :] or NO_REVERSE
        split = self._layout.flow.start
        motion = head[self._layout.motion.start - len(flow) :]
        plausible = math.hypot(*head[split:], *reverse) < 2**50 and math.hypot(*motion) < MAX_FLOW
        if not (plausible and reverse[4] >= 0):
            raise cdr.BadMessage(_TOO_LARGE)
        _check_unit(reverse[:4])
        return *head[:split], *flow, *head[split:], *reverse


class EstimatorCodec(_Codec):
    """`estimator.v1`: the columns up to the flow, with vectors in the sender's body frame."""

    def __init__(self, controller: Controller, space: RobotSpace) -> None:
        head = controller.layout.estimator.stop
        super().__init__(controller, space, ESTIMATOR_LABEL, head, space.geometry.size)

    def write(self, reports: Reports) -> dict[int, bytes]:
        """The message of each robot that has a report, due or not, by its row."""
        layout = self._layout
        heads = reports.table[:, : layout.estimator.stop].copy()
        rotations = quaternions.to_matrix(heads[:, layout.quaternion])
        heads[:, layout.estimator] = self._in_body_frames(rotations, heads[:, layout.estimator])
        if reports.flows is None:
            return self._pack(reports.senders, heads, NO_ROWS, np.zeros((0, self._size)))
        telling = reports.flows.any(axis=1) & np.isin(self._receivers, reports.senders)
        places = np.searchsorted(reports.senders, self._receivers[telling])
        flows = self._in_body_frames(rotations[places], reports.flows[telling])
        return self._pack(reports.senders, heads, np.flatnonzero(telling), flows)

    def _in_body_frames(self, rotations: Array, vectors: Array) -> Array:
        shaped = vectors.reshape((-1, *self._space.geometry.shape))
        return self._space.unturn(rotations, shaped).reshape(-1, self._size)

    def read(self, receiver: int, data: bytes) -> Row | None:
        unpacked = self._unpack(receiver, data)
        if not unpacked:
            return None
        head, flow = unpacked
        return *head, *(flow if flow and self._no_flow else self._no_flow)

    def to_reports(self, rows: Array) -> Array:
        """From what `read` returned to a row of `ReportLayout`: X_j = R_j Z_j."""
        layout = self._layout
        rotations = quaternions.to_matrix(rows[:, layout.quaternion])
        for columns in [layout.estimator, layout.flow] if self._no_flow else [layout.estimator]:
            vectors = rows[:, columns].reshape((-1, *self._space.geometry.shape))
            rows[:, columns] = self._space.turn(rotations, vectors).reshape(len(rows), -1)
        return layout.widened(rows)


def _check_unit(quaternion: Row | list[float]) -> None:
    if not abs(math.hypot(*quaternion) - 1) < 1e-6:
        raise cdr.BadMessage("its attitude is not a unit quaternion")
