"""The rotations of TF. Unlike tf2, it lets several cameras each be the parent of one tag."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.adapters import checked_attitude
from consensus_ros.interfaces.axes import IDENTITY, Rotation, compose, invert

TF_TYPE = "tf2_msgs/msg/TFMessage"

_MAX_DEPTH = 100
_SAME_TAG_POSE = 0.995  # the cosine of half of 11°


class Edge(NamedTuple):
    """The latest transform from a child frame to a parent."""

    stamp: float
    rotation: Rotation
    serial: int
    """It rises with each dynamic transform that comes, and is zero for a static one."""


class TfTree:
    """What has come on one /tf and its /tf_static."""

    def __init__(self) -> None:
        self.edges: dict[str, dict[str, Edge]] = defaultdict(dict)
        """By child, and then by parent."""
        self._serial = 0

    def add(self, data: bytes, *, static: bool) -> None:
        """A bad transform raises `BadMessage`, once the others of its message are in."""
        fault = None
        for stamp, parent, child, quaternion in read_transforms(data):
            try:
                rotation = checked_attitude(stamp, *quaternion)[1:]
            except cdr.BadMessage as cause:
                fault = cdr.BadMessage(f"for {child}, {cause}")
                continue
            self._serial += 1
            self.edges[child][parent] = Edge(stamp, rotation, 0 if static else self._serial)
        if fault:
            raise fault

    def lookup(self, reference: str, frame: str, *, static: bool = False) -> Edge | None:
        """From `frame` to `reference`, with the stamp of the moving joint nearest to `frame`."""
        above = dict(self._ancestors(reference, static))
        for ancestor, edge in self._ancestors(frame, static):
            if ancestor in above:
                other = above[ancestor]
                rotation = compose(invert(other.rotation), edge.rotation)
                return (edge if edge.serial else other)._replace(rotation=rotation)
        return None

    def _ancestors(self, frame: str, static: bool) -> Iterator[tuple[str, Edge]]:
        whole = Edge(0.0, IDENTITY, 0)
        for _ in range(_MAX_DEPTH):
            yield frame, whole
            parents = [p for p in self.edges.get(frame, {}).items() if not (static and p[1].serial)]
            if not parents:
                return
            frame, edge = max(parents, key=lambda parent: parent[1].serial)
            rotation = compose(edge.rotation, whole.rotation)
            whole = (whole if whole.serial else edge)._replace(rotation=rotation)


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
        return edge.stamp, *edge.rotation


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
        return stamp, *_consensus([d.rotation for d in detections if d.stamp == stamp])

    def _detections(self, own: TfTree, theirs: TfTree) -> Iterator[Edge]:
        for tag, mount in self._tags.items():
            if isinstance(mount, str):
                fixed = theirs.lookup(self._their_body, mount, static=True)
                if not fixed:
                    continue
                mount = fixed.rotation
            for camera, seen in own.edges.get(tag, {}).items():
                aim = self._aim(own, camera, seen.stamp) if seen.serial > self._serial else None
                if aim:
                    yield seen._replace(rotation=compose(aim, seen.rotation, invert(mount)))

    def _aim(self, own: TfTree, camera: str, stamp: float) -> Rotation | None:
        """From a camera to the robot's body, if it is fixed to that or saw it at this very time."""
        fixed = own.lookup(self._own_body, camera, static=True)
        if fixed:
            return fixed.rotation
        seen = own.edges.get(self._own_body, {}).get(camera)
        return invert(seen.rotation) if seen and seen.stamp == stamp else None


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
            quaternion = struct.unpack_from(f"{order}4d", data, position - 4 * 8)
            stamp = seconds + nanoseconds / 1e9
            transforms.append((stamp, parent.lstrip("/"), child.lstrip("/"), quaternion))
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
