"""The robots' bodies in a Gazebo that we step, one control period at a time."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, lengths
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.gazebo_model import Motion
from consensus_ros.scenario.model import GazeboBody
from consensus_ros.simulation.gazebo import world_file
from consensus_ros.simulation.gazebo.connection import Connection
from consensus_ros.simulation.gazebo.installation import Installation, find_gazebo
from consensus_ros.simulation.gazebo.robots import names_of

_TAKE_OFF = 1.0  # s that a climb takes, rounded up to whole ticks
_SETTLING = 1.5  # s in which robots come to rest, after they are put down or have climbed
_MAX_RESTING_SPEED = 0.5  # m/s; after that, a faster robot is falling or running away


def require_gazebo(scenario: Scenario) -> Installation:
    return find_gazebo(f"{scenario.source}: body: gazebo")


class Gazebo:
    """A `Plant`. Once it is made, its robots are at rest: afloat, on the ground or in a hover."""

    def __init__(self, scenario: Scenario) -> None:
        assert isinstance(scenario.body, GazeboBody)
        self._scenario = scenario
        self._body = scenario.body
        self._names = [names_of(robot, scenario.body.model) for robot in scenario.robots]
        count = len(self._names)
        self.positions: Array = np.zeros((count, 3))
        """In the world, in metres."""
        self.attitudes: Array = scenario.initial
        """The true ones, xyzw."""
        self.odometry: Array | None = None
        """The attitudes by the robots' wheel odometry, if they have that."""
        self._server = Connection(require_gazebo(scenario), scenario.source)
        self._load()
        self._come_to_rest()
        self.warnings = [f"Gazebo: {line}" for line in self._server.complaints()]

    def advance(self, states: Array, commands: Array, dt: float, linear: ArrayLike = 0) -> Array:
        """Step Gazebo. A robot that was kicked is first teleported to its new attitude."""
        if not round(dt * self._scenario.rate):  # as at the simulator node's first tick
            return states
        self._run(dt, linear, commands, moves=self._moves(states))
        return self.attitudes.copy()

    def close(self) -> None:
        self._server.close()

    def _load(self) -> None:
        odometry = [names.truth for names in self._names]
        if self._body.model.has_wheel_odometry:
            odometry += [names.wheel_odometry for names in self._names]
        commands = [names.command for names in self._names]
        with TemporaryDirectory(prefix="consensus_ros_") as folder:
            file = Path(folder) / "world.sdf"
            file.write_text(world_file.lock_step_world(self._scenario, self._body), "utf-8")
            listeners = self._server.load(
                file=str(file), world=world_file.WORLD, commands=commands, odometry=odometry
            )
        if not all(listeners):
            raise self._server.failure(
                f"nothing takes a twist on {commands[listeners.index(False)]}. Either Gazebo could "
                f"not load {self._body.model.path}, or its plugin's topic must be "
                "/model/{robot}/cmd_vel. A plugin inside an <include> keeps the topic that it has, "
                "so move that into the model's own file."
            )

    def _come_to_rest(self) -> None:
        motion = self._body.model.motion
        period = 1 / self._scenario.rate
        if motion is Motion.FLYING:
            seconds = math.ceil(_TAKE_OFF / period) * period
            self._run(seconds, linear=[0, 0, world_file.HEIGHT / seconds])
        self._run(max(_SETTLING, period))
        before = self.positions
        self._run(period)
        speeds = lengths(self.positions - before) / period
        if speeds.max() > _MAX_RESTING_SPEED:
            raise self._server.failure(
                f"{self._scenario.robots[speeds.argmax()]} moves at {speeds.max():.2g} m/s, though "
                f"it is commanded to stand still. Check that {self._body.model.path} has collision "
                "shapes to stand on, and a <pose> that puts them on the ground."
            )
        if motion is Motion.FLYING and self.positions[:, 2].min() < world_file.HEIGHT / 2:
            raise self._server.failure(
                f"the robots did not take off. Check the motors of {self._body.model.path}."
            )

    def _run(
        self,
        seconds: float,
        linear: ArrayLike = 0,
        angular: ArrayLike = 0,
        moves: dict[str, list[float]] | None = None,
    ) -> None:
        """Command these velocities for the nearest whole number of ticks."""
        count = len(self._names)
        steps = world_file.steps_per_tick(self._scenario.rate)
        twists = np.hstack([np.broadcast_to(part, (count, 3)) for part in (linear, angular)])
        for _ in range(round(seconds * self._scenario.rate)):
            poses = self._server.step(steps=steps, twists=twists.tolist(), moves=moves or {})
            moves = None
            if not np.isfinite(poses).all():
                raise self._server.failure("the physics broke down. Check the model's inertias.")
            # The true poses come first, and then those by the wheels.
            positions, attitudes = np.hsplit(np.array(poses), [3])
            self.positions = positions[:count]
            self.attitudes = quaternions.normalized(attitudes[:count])
            self.odometry = attitudes[count:] if len(poses) > count else None

    def _moves(self, states: Array) -> dict[str, list[float]]:
        (rows,) = (states != self.attitudes).any(axis=1).nonzero()
        return {self._names[k].model: [*self.positions[k], *states[k]] for k in rows}
