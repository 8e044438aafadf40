"""The scene as a MarkerArray, for RViz and Foxglove."""

import textwrap
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from consensus_ros.evaluation.result import Frame
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, transposed
from consensus_ros.viewing import scene

TOPIC = "consensus/markers"
FRAME = "world"
PERIOD = 0.1
_AXES = {"x": (230, 40, 40), "y": (40, 180, 40), "z": (40, 80, 240)}
_TEXT = (230, 230, 230)


class Markers:
    """An observer that costs nothing until somebody subscribes, and then a tenth of a core."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._scene = scene.Scene(node.scenario)
        self._publisher = node.create_publisher(MarkerArray, TOPIC, 1)
        self._due = 0.0

    def __call__(self, frame: Frame) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        if self._publisher.get_subscription_count():
            markers = list(self._draw(frame))
            header = Header(frame_id=FRAME, stamp=self._node.get_clock().now().to_msg())
            for marker in markers:
                marker.header = header
            self._publisher.publish(MarkerArray(markers=markers))
        self._due = now + max(PERIOD, 10 * (time.monotonic() - now))

    def _draw(self, frame: Frame) -> Iterator[Marker]:
        positions, centre = self._scene.place(frame), self._scene.centre(frame)
        scale = self._scene.scale
        attitudes = self._scene.attitudes(frame)
        conditions = scene.conditions(frame)
        size = [scale * side for side in scene.BODY_SIZE]
        for robot, condition in enumerate(conditions):
            colour = scene.COLOURS[condition]
            pose = _pose(positions[robot])
            pose.orientation = Quaternion(**dict(zip("xyzw", attitudes[robot].tolist())))  # noqa: B905
            yield _marker("bodies", Marker.CUBE, colour, size, id=robot, pose=pose)
        axes = transposed(quaternions.to_matrix(attitudes[frame.alive]))
        for index, (name, colour) in enumerate(_AXES.items()):
            starts = positions[frame.alive]
            tips = starts + scale * scene.AXIS_LENGTH * axes[:, index]
            yield _lines(f"{name} axes", colour, np.stack([starts, tips], axis=1), scale)
        if self._node.scenario.leaders:
            tips = np.zeros((0, 3))
            if frame.reference is not None:
                tips = 1.5 * scene.AXIS_LENGTH * quaternions.to_matrix(frame.reference).T
            segments = centre + scale * np.stack([0 * tips, tips], axis=1)
            yield _lines("reference", _TEXT, segments, scale)
        arrows = self._scene.arrows(frame.links, frame.alive)
        yield _lines("links", scene.LINK, _barbed(arrows, scale), scale)
        for robot, name in enumerate(self._scene.labels):
            text = scene.label(name, conditions[robot] if robot in frame.stopped else "")
            yield _text("names", robot, text, positions[robot] + [0, 0, 0.7 * scale], scale)
        lines = [scene.status(frame), *(textwrap.fill(text) for text in self._scene.causes(frame))]
        yield _text("status", 0, "\n".join(lines), centre + np.array([0, 0, 1.5 * scale]), scale)


def _barbed(arrows: Array, scale: float) -> Array:
    """Three segments for each arrow: its shaft, and the two sides of its head."""
    tails = arrows[:, 0]
    heads = arrows[:, 1]
    back = 0.18 * scale * quaternions.normalized(tails - heads)
    aside = 0.3 * np.cross(back, [0.0, 0.0, 1.0])
    return np.stack([tails, heads, heads + back + aside, heads, heads + back - aside, heads], 1)


def _lines(group: str, colour: Sequence[int], segments: Array, scale: float) -> Marker:
    points = [Point(x=x, y=y, z=z) for x, y, z in segments.reshape(-1, 3).tolist()]
    action = Marker.ADD if points else Marker.DELETE
    size = 0.025 * scale, 0.0, 0.0
    return _marker(group, Marker.LINE_LIST, colour, size, points=points, action=action)


def _text(group: str, number: int, text: str, position: Array, scale: float) -> Marker:
    fields = {"id": number, "text": text, "pose": _pose(position)}
    return _marker(group, Marker.TEXT_VIEW_FACING, _TEXT, (0.0, 0.0, 0.2 * scale), **fields)


def _pose(position: Array) -> Pose:
    x, y, z = position.tolist()
    return Pose(position=Point(x=x, y=y, z=z))


def _marker(
    group: str, kind: int, colour: Sequence[int], size: Sequence[float], **fields: Any
) -> Marker:
    red, green, blue = (part / 255 for part in colour)
    return Marker(
        ns=group,
        type=kind,
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0),
        scale=Vector3(x=size[0], y=size[1], z=size[2]),
        **fields,
    )
