"""The transforms of TF. Unlike tf2, it lets several cameras each be the parent of one tag."""

import math
import operator
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.adapters import checked_attitude
from consensus_ros.interfaces.axes import IDENTITY, Rotation, compose, invert, rotated

TF_TYPE = "tf2_msgs/msg/TFMessage"

_MAX_DEPTH = 100
_SAME_TAG_POSE = 0.995  # the cosine of half of 11°


class Edge(NamedTuple):
    """The latest transform from a child frame to a parent."""

    stamp: float
    rotation: Rotation
    serial: int
    """It rises with each dynamic transform that comes, and is zero for a static one."""
    translation: tuple[float, ...] = (0.0, 0.0, 0.0)

    def under(self, outer: "Edge") -> "Edge":
        """Into the parent of `outer`, whose child is our parent. The stamp stays ours."""
        moved = map(operator.add, outer.translation, rotated(outer.rotation, self.translation))
        return Edge(self.stamp, compose(outer.rotation, self.rotation), self.serial, tuple(moved))

    def inverted(self) -> "Edge":
        back = invert(self.rotation)
        translation = tuple(-part for part in rotated(back, self.translation))
        return Edge(self.stamp, back, self.serial, translation)

    def timed_as(self, other: "Edge") -> "Edge":
        return self._replace(stamp=other.stamp, serial=other.serial)


class TfTree:
    """What has come on one /tf and its /tf_static."""

    def __init__(self) -> None:
        self.edges: dict[str, dict[str, Edge]] = defaultdict(dict)
        """By child, and then by parent."""
        self._serial = 0

    def add(self, data: bytes, *, static: bool) -> None:
        """A bad transform raises `BadMessage`, once the others of its message are in."""
        fault = None
        for stamp, parent, child, pose in read_poses(data):
            try:
                rotation = checked_attitude(stamp, *pose[3:])[1:]
            except cdr.BadMessage as cause:
                fault = cdr.BadMessage(f"for {child}, {cause}")
                continue
            self._serial += 1
            self.edges[child][parent] = Edge(
                stamp, rotation, 0 if static else self._serial, pose[:3]
            )
        if fault:
            raise fault

    def lookup(self, reference: str, frame: str, *, static: bool = False) -> Edge | None:
        """From `frame` to `reference`, with the stamp of the moving joint nearest to `frame`."""
        above = dict(self._ancestors(reference, static))
        for ancestor, edge in self._ancestors(frame, static):
            if ancestor in above:
                other = above[ancestor]
                return edge.under(other.inverted()).timed_as(edge if edge.serial else other)
        return None

    def _ancestors(self, frame: str, static: bool) -> Iterator[tuple[str, Edge]]:
        whole = Edge(0.0, IDENTITY, 0)
        for _ in range(_MAX_DEPTH):
            yield frame, whole
            parents = [p for p in self.edges.get(frame, {}).items() if not (static and p[1].serial)]
            if not parents:
                return
            frame, edge = max(parents, key=lambda parent: parent[1].serial)
            whole = whole.under(edge).timed_as(whole if whole.serial else edge)


class AttitudeLookup:
    """A robot's own attitude. Each call gives a stamp and a quaternion, if there is a new one."""

    def __init__(self, topic: str, reference_frame: str, body_frame: str) -> None:
        self.topics = [topic]
        self._frames = reference_frame, body_frame
        self._serial = 0

    def __call__(self, trees: Mapping[str, TfTree]) -> Sequence[float] | None:
        edge = trees[self.topics[0]].lookup(*self._frames)
        if not edge or edge.serial <= self._serial:
            return None
        self._serial = edge.serial
        return edge.stamp, *self._values(edge)

    def _values(self, edge: Edge) -> Sequence[float]:
        return edge.rotation


class PositionLookup(AttitudeLookup):
    """The same for a robot's position."""

    def _values(self, edge: Edge) -> Sequence[float]:
        return edge.translation


class TagLookup:
    """A neighbour's relative attitude, from any of its tags in any of the robot's cameras."""

    def __init__(
        self, topics: list[str], body_frames: tuple[str, str], tags: Mapping[str, Rotation | str]
    ) -> None:
        """Each pair has the robot's own first. A tag has its mount, or a static frame at it."""
        self.topics = topics
        self._own_body, self._their_body = body_frames
        self._tags = tags
        self._serial = 0

    def __call__(self, trees: Mapping[str, TfTree]) -> Sequence[float] | None:
        detections = list(self._detections(*(trees[topic] for topic in self.topics)))
        if not detections:
            return None
        self._serial = max(detection.serial for detection in detections)
        stamp = max(detection.stamp for detection in detections)
        return stamp, *self._values([d for d in detections if d.stamp == stamp])

    def _values(self, detections: list[Edge]) -> Sequence[float]:
        return _consensus([detection.rotation for detection in detections])

    def _detections(self, own: TfTree, theirs: TfTree) -> Iterator[Edge]:
        for tag, mount in self._tags.items():
            fixed = (
                theirs.lookup(self._their_body, mount, static=True)
                if isinstance(mount, str)
                else Edge(0.0, mount, 0)
            )
            if not fixed:
                continue
            for camera, seen in own.edges.get(tag, {}).items():
                aim = self._aim(own, camera, seen.stamp) if seen.serial > self._serial else None
                if aim:
                    yield fixed.inverted().under(seen).under(aim).timed_as(seen)

    def _aim(self, own: TfTree, camera: str, stamp: float) -> Edge | None:
        """From a camera to the robot's body, if it is fixed to that or saw it at this very time."""
        fixed = own.lookup(self._own_body, camera, static=True)
        if fixed:
            return fixed
        seen = own.edges.get(self._own_body, {}).get(camera)
        return seen.inverted() if seen and seen.stamp == stamp else None


class TagPositionLookup(TagLookup):
    """The same for a neighbour's position. Where its tags disagree, the nearest is believed."""

    def _values(self, detections: list[Edge]) -> Sequence[float]:
        return min((d.translation for d in detections), key=lambda way: math.hypot(*way))


def _consensus(rotations: list[Rotation]) -> list[float]:
    """The mean of the largest group that agrees, so that a flipped tag spoils no other."""

    def group(one: Rotation) -> list[list[float]]:
        cosines = [sum(a * b for a, b in zip(one, other, strict=True)) for other in rotations]
        pairs = zip(cosines, rotations, strict=True)
        return [[c * part for part in other] for c, other in pairs if abs(c) > _SAME_TAG_POSE]

    total = [sum(parts) for parts in zip(*max(map(group, rotations), key=len), strict=True)]
    norm = sum(part * part for part in total) ** 0.5
    return [part / norm for part in total]


def read_transforms(data: bytes) -> list[tuple[float, str, str, Rotation]]:
    """The stamp, the parent, the child and the quaternion of each."""
    return [(stamp, parent, child, pose[3:]) for stamp, parent, child, pose in read_poses(data)]


def read_poses(data: bytes) -> list[tuple[float, str, str, tuple[float, ...]]]:
    """The stamp, the parent, the child and the pose of each: a position, and a quaternion."""
    try:
        order = "><"[cdr.byte_order(data)]
        alignment = cdr.double_alignment(data)
        position = 4 if alignment == 8 else 8  # XCDR2 first gives the length in bytes
        (count,) = struct.unpack_from(f"{order}I", data, position)
        position += 4
        transforms = []
        for _ in range(count):
            seconds, nanoseconds = struct.unpack_from(f"{order}iI", data, position)
            parent, position = cdr.read_string(data, position + 8)
            child, position = cdr.read_string(data, position)
            position = cdr.align(position, alignment) + 7 * 8
            pose = struct.unpack_from(f"{order}7d", data, position - 7 * 8)
            stamp = seconds + nanoseconds / 1e9
            transforms.append((stamp, parent.lstrip("/"), child.lstrip("/"), pose))
    except (struct.error, IndexError):
        raise cdr.BadMessage(cdr.CUT_SHORT) from None
    return transforms


def write_transforms(
    stamp: float, parent: str, poses: Iterable[tuple[str, Sequence[float]]]
) -> bytes:
    """Each pose is a child frame, and a position followed by a quaternion."""
    data = bytearray(cdr.LITTLE_ENDIAN + bytes(4))
    count = 0
    for child, pose in poses:
        data += cdr.stamp(stamp)[4:]
        for name in (parent, child):
            cdr.append_string(data, name)
        data += bytes(cdr.align(len(data), 8) - len(data)) + struct.pack("<7d", *pose)
        count += 1
    struct.pack_into("<I", data, 4, count)
    return bytes(data)
