"""The turns that `calibrate` commands, and what it keeps of the answers."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros.control.estimation.stamp_pace import MAX_DELAY
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.spaces import RobotSpace

ANGLE = 0.45
"""rad, out and then back. A camera should still see its neighbours."""
SPEED = 0.3
"""rad/s, unless the scenario's limit is lower."""
TOP_SPEED = 0.7
"""rad/s, for a robot that does not move at `SPEED`, since that may be inside its dead band."""
NEGLIGIBLE_SCALE = 0.1
"""A robot that turns as far as it is commanded, to within this share, needs no `command_scale`."""
OUTLIER = 0.1
"""rad. A measurement that is this far from the others is left out."""
STILL = 1.0
"""Seconds of measurements that are averaged between two turns."""
_SLOWEST = 0.03  # rad/s; a dead band below it does no harm
_BISECTIONS = 5  # they find a dead band to within a tenth of itself
_TRIAL = 1.5  # s of each turn at another speed, which is longer than any delay that is allowed for
_CLEAR_OF_SWAY = 6  # a turn of this many times a robot's sway shows plainly
_SETTLE = 0.4  # s
_LONGEST_WAIT = 60.0  # s, for a robot to come to rest


class Move(NamedTuple):
    """One turn of one robot. It was still for `STILL` before `began`, and before `ended`."""

    robot: int
    rates: Array
    began: float
    stopped: float
    ended: float

    @property
    def speed(self) -> float:
        return float(np.linalg.norm(self.rates))


class Routine:
    """Turns one robot at a time. Give it all measurements, and send its commands at every tick."""

    def __init__(self, scenario: Scenario) -> None:
        space = scenario.space
        if not isinstance(space, RobotSpace):
            raise ScenarioError(f"{scenario.source}: space {space} has no robots to calibrate.")
        self.scenario = scenario
        self.axes = space.axes
        self.speed = min(SPEED, scenario.max_angular_velocity)
        self.moves: list[Move] = []
        """Out and back about each axis, for each robot. The turns at other speeds are not here."""
        self.second_speeds: dict[int, Move] = {}
        """A turn about z at another speed, for each robot that turned too far or too little."""
        self.dead_bands: dict[int, tuple[float, float]] = {}
        """For each robot: the highest speed that it ignored, or 0; and the least that moved it."""
        self.attitudes: dict[int, list[Sequence[float]]] = defaultdict(list)
        self.relatives: dict[tuple[int, int], list[Sequence[float]]] = defaultdict(list)
        """By sender and receiver. Each row is the arrival, the stamp and the quaternion."""
        self.robot = 0
        self._now = 0.0
        self._yaw_axis: Array | None = None  # in its sensor's frame, once a turn has shown that
        self._steps = self._run()

    @property
    def seconds(self) -> float:
        """About how long it takes, if no robot has a dead band."""
        each = 2 * len(self.axes) * (ANGLE / self.speed + _SETTLE + STILL) + _SETTLE + STILL
        trials = sum(not self.hovers(robot) for robot in range(len(self.scenario.robots)))
        return each * len(self.scenario.robots) + trials * (_TRIAL + _SETTLE + STILL)

    def hovers(self, robot: int) -> bool:
        """Whether an autopilot flies it. It then sways and leans, and has no dead band."""
        interface = self.scenario.interface.of(self.scenario.robots[robot])
        return bool(interface.autopilot) and interface.thrust != 0

    def commands(self, now: float) -> Array | None:
        """For every robot, or None once it is over."""
        self._now = now
        rates = next(self._steps, None)
        if rates is None:
            return None
        commands = np.zeros((len(self.scenario.robots), 3))
        commands[self.robot] = rates
        return commands

    def moves_of(self, robot: int) -> list[Move]:
        return [move for move in self.moves if move.robot == robot]

    def turn_of(self, move: Move) -> Array:
        """The rotation vector that the robot's own attitude measured, or zero if it has a gap."""
        rests = ends(self.attitudes[move.robot], move)
        turn: Array = (rests[0].inv() * rests[1]).as_rotvec() if rests else np.zeros(3)
        return turn

    def scale_of(self, move: Move) -> float:
        """The angle that was measured, over the angle that was commanded."""
        return float(np.linalg.norm(self.turn_of(move))) / move.speed / (move.stopped - move.began)

    def sway(self, robot: int) -> float:
        """How far a robot that only yaws tilts to and fro, in rad. It is 0 for any other robot.

        Turns about one axis leave some direction in place, however the sensor is mounted. The
        sway is the deviation of the direction that moves least.
        """
        rows = self.attitudes[robot]
        if len(self.axes) > 1 or not rows:
            return 0.0
        means = [mean(window(rows, end)) for end in np.arange(rows[-1][0], rows[0][0], -STILL)]
        matrices = [rotation.as_matrix() for rotation in means if rotation is not None]
        if not matrices:
            return 0.0
        steadiest = np.linalg.svd(np.mean(matrices, axis=0), compute_uv=False)[0]
        return math.sqrt(max(1 - steadiest**2, 0))

    def has_followed(self, moves: list[Move]) -> bool:
        return min(map(self.scale_of, moves)) >= 0.05

    def _run(self) -> Iterator[Array]:
        for robot in range(len(self.scenario.robots)):
            self.robot, self._yaw_axis = robot, None
            most = self.scenario.control.limits_of(robot).max_speed
            yield from self._rest()
            ignored = 0.0
            moves = yield from self._out_and_back(min(SPEED, most))
            if not self.has_followed(moves) and most > SPEED:
                ignored = SPEED
                moves = yield from self._out_and_back(min(TOP_SPEED, most))
            self.moves += moves
            if self.has_followed(moves):
                yield from self._try_other_speeds(moves, ignored, min(TOP_SPEED, most))

    def _out_and_back(self, speed: float) -> Generator[Array, None, list[Move]]:
        moves: list[Move] = []
        for rates in [sign * speed * axis for axis in self.axes for sign in (1, -1)]:
            moves.append((yield from self._move(rates, ANGLE / speed)))
            if len(moves) == 2 and not self.has_followed(moves):
                break
        return moves

    def _try_other_speeds(self, moves: list[Move], ignored: float, most: float) -> Iterator[Array]:
        """Find the dead band by bisection, and whether the scale is the same at another speed."""
        main = moves[-1]
        usual = self.turn_of(main) / (main.speed * (main.stopped - main.began))
        followed = main.speed
        net = 0.0  # the turns go one way or the other, so as to keep this angle small
        # A turn that is lost in the robot's sway would pass for one that it ignored.
        slowest = max(_SLOWEST, _CLEAR_OF_SWAY * self.sway(self.robot) / _TRIAL)
        for _ in range(0 if self.hovers(self.robot) and not ignored else 1 + _BISECTIONS):
            speed = math.sqrt(ignored * followed) if ignored else min(slowest, followed / 2)
            sign = -1 if net > 0 else 1
            move = yield from self._move(sign * speed / main.speed * main.rates, _TRIAL)
            if sign * self.turn_of(move) @ usual > 0.3 * speed * _TRIAL * (usual @ usual):
                followed = speed
                net += sign * speed
            else:
                ignored = speed
            if not ignored:
                break
        self.dead_bands[self.robot] = ignored, followed
        if any(abs(self.scale_of(move) - 1) > NEGLIGIBLE_SCALE for move in moves):
            slower = max(main.speed / 2, followed)
            speed = slower if slower < 0.8 * main.speed else min(1.5 * main.speed, most)
            if abs(speed / main.speed - 1) > 0.2:
                rates = (-1 if net > 0 else 1) * speed / main.speed * main.rates
                self.second_speeds[self.robot] = yield from self._move(rates, ANGLE / main.speed)

    def _move(self, rates: Array, seconds: float) -> Generator[Array, None, Move]:
        began = self._now
        while self._now < began + seconds:
            self._require_attitude()
            yield rates
        stopped = self._now
        self._find_yaw_axis(began)
        yield from self._rest()
        return Move(self.robot, rates, began, stopped, self._now)

    def _find_yaw_axis(self, began: float) -> None:
        """Take it from the turn that began then, if the robot only yaws and has clearly turned."""
        rows = self.attitudes[self.robot]
        before = mean(window(rows, began))
        if len(self.axes) == 1 and self._yaw_axis is None and before is not None:
            turn = (before.inv() * Rotation.from_quat(rows[-1][2:])).as_rotvec()
            if np.linalg.norm(turn) > ANGLE / 2:
                self._yaw_axis = turn / np.linalg.norm(turn)

    def _rest(self) -> Iterator[Array]:
        """Wait until the robot has halted about each axis, or turned back, as in a sway."""
        began = self._now
        halted = np.zeros(3, dtype=bool)
        last: Array = np.zeros(3)
        while True:
            motion = self._motion(began)
            if motion is not None:
                halted |= (motion == 0) | (motion * last < 0)
                last = motion
            if halted.all():
                return
            if self._now > began + _LONGEST_WAIT:
                name = self.scenario.robots[self.robot]
                raise ScenarioError(
                    f"{name} does not come to rest, though it is commanded zero. Something turns "
                    "it, or its gyro drifts. Mend that, or leave it out of robots for this run."
                )
            yield np.zeros(3)

    def _motion(self, since: float) -> Array | None:
        """Which way it turns about each axis: 1, −1, or 0. It is None while that is too early."""
        self._require_attitude()
        rows = self.attitudes[self.robot]
        arrival, stamp = rows[-1][:2]
        lateness = arrival - stamp if 0 < arrival - stamp < MAX_DELAY else 0.0
        if self._now < since + lateness + _SETTLE + STILL:
            return None
        recent = window(rows, self._now)
        if len(recent) < 2:
            return np.zeros(3)
        turns = quaternions.between(np.broadcast_to(recent[0], recent.shape), recent)
        first, second = np.array_split(turns, 2)
        noise = float(np.median(np.abs(np.diff(turns, 2, axis=0)))) if len(turns) > 2 else 0.0
        moved = second.mean(axis=0) - first.mean(axis=0)
        if self._yaw_axis is not None:  # only its yaw is our doing
            moved = np.full(3, moved @ self._yaw_axis)
        signs: Array = np.sign(moved) * (np.abs(moved) > 0.002 + 4 * noise / math.sqrt(len(turns)))
        return signs

    def _require_attitude(self) -> None:
        rows = self.attitudes[self.robot]
        if not rows or rows[-1][0] < self._now - self.scenario.timeout:
            raise ScenarioError(
                f"No fresh attitude comes from {self.scenario.robots[self.robot]}. "
                "`consensus-ros doctor` can say why."
            )


def window(rows: list[Sequence[float]], end: float) -> Array:
    """The quaternions that arrived in the `STILL` seconds before `end`."""
    first, last = (bisect_right(rows, time, key=itemgetter(0)) for time in (end - STILL, end))
    return np.reshape(rows[first:last], (-1, 6))[:, 2:]


def mean(quaternions: Array) -> Rotation | None:
    """Of those that are near the most central one."""
    if not len(quaternions):
        return None
    cosines = np.abs(quaternions @ quaternions.T)
    near = cosines > math.cos(OUTLIER / 2)
    return Rotation.from_quat(quaternions[near[near.sum(axis=1).argmax()]]).mean()


def ends(rows: list[Sequence[float]], move: Move) -> tuple[Rotation, Rotation] | None:
    """What was measured before a move and after it, or None if either is missing."""
    before, after = (mean(window(rows, time)) for time in (move.began, move.ended))
    return None if before is None or after is None else (before, after)
