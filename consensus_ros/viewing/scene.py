"""Where each robot is drawn, and in which attitude. The live view and RViz's markers share that.

The sizes, the colours and the arrows are those of the markers. The page has its own.
"""

import math

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.graphs import Digraph, Range
from consensus_ros.laws import Goal
from consensus_ros.manifolds import Circle, SpecialOrthogonal, Sphere
from consensus_ros.numerics import places, quaternions
from consensus_ros.numerics.arrays import Array, Mask, lengths
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import FullAttitude, Heading, Pointing, RobotSpace, Space
from consensus_ros.spaces.formations import fit_to_axes

BODY_SIZE = (0.5, 0.3, 0.12)
AXIS_LENGTH = 0.5
LIVE = (120, 144, 170)
FAILED = (215, 40, 40)
STOPPED = (150, 40, 190)
LINK = (240, 150, 20)
COLOURS = {"": LIVE, "failed": FAILED, "stopped": STOPPED}
MAX_RING = 24
"""Up to this many robots stand on a circle, and have their names beside them."""
MAX_ARROWS = 2000
_SPACING = 1.8
_INSET = 0.45  # from a robot's centre to the end of an arrow
_MAX_CAUSES = 4


class Scene:
    """Robots that have no positions are placed where neighbours in the roster are near."""

    def __init__(self, scenario: Scenario) -> None:
        self.names = scenario.robots
        self.scale = _scale(scenario)
        """What the sizes of this module are multiplied by, so that robots do not overlap."""
        self.positions = self.scale * _positions(len(self.names))
        """Where each robot is drawn, as of the last call to `place`."""
        if scenario.positions is not None:
            self.positions = scenario.positions
        self._box = scenario.periodic_box
        self.labels = list(self.names) if len(self.names) <= MAX_RING else []
        self._space = scenario.space
        self._leaders = scenario.leaders
        self.drawn_as = _robot_space(scenario.space)
        """The robot space whose bodies can stand for the states, if there is one."""

    @property
    def caption(self) -> str:
        """How to read the bodies, where that is not plain."""
        if self.drawn_as:
            return ""
        return f"{self._space} has no picture, so a body's yaw is its angle to {self.names[0]}."

    def place(self, frame: Frame) -> Array:
        """A robot whose position is not known stays where it was last drawn."""
        if frame.positions is not None:
            self.positions = np.where(np.isnan(frame.positions), self.positions, frame.positions)
        return self.positions

    def centre(self, frame: Frame) -> Array:
        """What a camera that follows the swarm looks at."""
        if self._box:
            return np.array([self._box / 2, self._box / 2, 0])
        followed = frame.groups[0] if frame.groups else np.flatnonzero(frame.alive)
        if frame.positions is None or not len(followed):
            return np.zeros(3)
        centre: Array = self.positions[followed].mean(axis=0)
        return centre

    def causes(self, frame: Frame) -> list[str]:
        stopped = list(frame.stopped.items())[:_MAX_CAUSES]
        return [f"{self.names[robot]} is stopped: {cause}" for robot, cause in stopped]

    def attitudes(self, frame: Frame) -> Array:
        """(robots, 4), xyzw."""
        if isinstance(self._space, RobotSpace):
            return frame.states
        points = self._space.points(frame.states)
        if self.drawn_as:
            return self.drawn_as.states(points)
        angles = self._space.manifold.angle(points, points[0])
        return quaternions.exp(np.outer(angles, [0.0, 0.0, 1.0]))

    def resting_reference(self, frame: Frame) -> Array:
        """The reference that would turn nobody: that in force, or else where a leader stands."""
        if frame.reference is not None:
            return frame.reference
        robot = next((leader for leader in self._leaders if frame.working[leader]), 0)
        attitude: Array = self.attitudes(frame)[robot]
        if frame.formation is None:
            return attitude
        if isinstance(self._space, Pointing):
            working = frame.working
            return fit_to_axes(self._space, frame.states[working], frame.formation[working])
        return quaternions.multiply(attitude, quaternions.inverse(frame.formation[robot]))

    def arrows(self, links: Digraph, alive: Mask) -> Array:
        """(arrows, 2, 3): from sender to receiver. A link's two directions lie side by side."""
        spans = lengths(self.positions[links.senders] - self.positions[links.receivers])
        # No arrow fits between robots that overlap, and none leads through a periodic wall.
        fits = (spans > 2 * _INSET * self.scale) & (spans <= (self._box / 2 or math.inf))
        shown = np.flatnonzero(links.between(alive) & fits)[:MAX_ARROWS]
        starts = self.positions[links.senders[shown]]
        ends = self.positions[links.receivers[shown]]
        along = self.scale * (ends - starts) / spans[shown, None]
        aside = 0.06 * np.cross(along, [0.0, 0.0, 1.0])
        return np.stack([starts + _INSET * along + aside, ends - _INSET * along + aside], axis=1)


def status(frame: Frame) -> str:
    return ", ".join(figures(frame) + ["reached"] * frame.reached)


def figures(frame: Frame, absent: str = "failed") -> list[str]:
    """The time, the error and who is left out. `absent` is the word for a robot that is gone."""
    unit = " rad" if frame.goal is Goal.SYNCHRONIZE else ""
    error = "unknown" if math.isnan(frame.error) else f"{frame.error:.2g}{unit}"
    gone = np.count_nonzero(~frame.alive)
    notes = {
        f"{gone} {absent}": gone,
        f"{len(frame.stopped)} stopped": frame.stopped,
        f"split into {len(frame.groups)} groups": len(frame.groups) > 1,
    }
    shown = [note for note, holds in notes.items() if holds]
    return [f"{frame.time:.1f} s, {frame.goal}, error {error}", *shown]


def conditions(frame: Frame) -> list[str]:
    """For each robot, a key of `COLOURS`."""
    return [
        "stopped" if robot in frame.stopped else "" if alive else "failed"
        for robot, alive in enumerate(frame.alive.tolist())
    ]


def label(name: str, condition: str) -> str:
    return f"{name} ({condition})" if condition else name


def _scale(scenario: Scenario) -> float:
    """Robots at their usual distance have room for an arrow between them."""
    positions, graph = scenario.positions, scenario.graph
    usual = 0.0
    if scenario.cruise and scenario.cruise.clearance:
        usual = scenario.cruise.clearance
    elif positions is not None and len(positions) > 1:
        usual = float(np.median(places.search_tree(positions).query(positions, [2])[0]))
    elif isinstance(graph, Range):
        usual = graph.radius / 3
    return usual / (2.5 * _INSET) or 1.0


def _positions(count: int) -> Array:
    robots = np.arange(count)
    if count <= MAX_RING:
        radius = _SPACING / 2 / math.sin(math.pi / count) if count > 1 else 0.0
        plane = radius * Circle.from_angles(2 * math.pi * robots / count)
    else:  # rows, to and fro
        width = math.ceil(math.sqrt(count))
        rows, columns = np.divmod(robots, width)
        plane = _SPACING * np.column_stack([np.where(rows % 2, width - 1 - columns, columns), rows])
    return np.column_stack([plane - plane.mean(axis=0), np.zeros(count)])


def _robot_space(space: Space) -> RobotSpace | None:
    """The robot space that has the same manifold, if one has."""
    manifold = space.manifold
    if isinstance(space, RobotSpace):
        return space
    if isinstance(manifold, Sphere) and manifold.size <= 3:
        return Heading() if manifold.size == 2 else Pointing(np.array([1.0, 0.0, 0.0]))
    return FullAttitude() if isinstance(manifold, SpecialOrthogonal) and manifold.n == 3 else None
