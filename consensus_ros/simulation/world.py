"""The robots' true states, and what their sensors make of them."""

from collections import deque

import numpy as np

from consensus_ros.common.extensions import Extensible
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, Stream, scaled
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.bodies import BODIES, CheckedPlant, Plant
from consensus_ros.simulation.cameras import Cameras
from consensus_ros.simulation.gazebo.plant import Gazebo
from consensus_ros.spaces import RobotSpace


class World(Extensible):
    """Stands in for the hardware, offline and in the simulator node."""

    def __init__(self, scenario: Scenario, body: Plant | None = None) -> None:
        self._scenario = scenario
        self._space = scenario.space
        count = len(scenario.robots)
        space = scenario.space
        self.states: Array = scenario.initial.copy()
        self.alive: Mask = np.ones(count, dtype=bool)
        self.body = (
            BODIES[scenario.body.kind](scenario) if body is None else CheckedPlant(body, scenario)
        )
        self._gazebo = self.body if isinstance(self.body, Gazebo) else None
        self.warnings = self._gazebo.warnings if self._gazebo else []
        """What the physics engine said as it started."""
        if self._gazebo:
            self.states = self._gazebo.attitudes
        self.cameras = Cameras(scenario)
        self._events = deque(scenario.events)
        self._sensors, self._framing, self._kicks = (
            stream.generator(scenario.seed)
            for stream in (Stream.SENSORS, Stream.FRAMES, Stream.KICKS)
        )
        self.frames: Array | None = None
        self._drifts = self._odometry_frames = None
        if isinstance(space, RobotSpace) and not scenario.sensing.has_common_frame:
            self.frames = space.random(self._framing, count)  # from the world to each private frame
            self._odometry_frames = self._frames_of_odometry()
            if self._odometry_frames is not None:
                self.frames = self._odometry_frames.copy()
            self.frames = np.asfortranarray(self.frames)
            if scenario.sensor_drift:
                axes = quaternions.normalized(space.random(self._framing, count)[:, :3])
                self._drifts = scenario.sensor_drift * axes

    def play_events(self, time: float) -> list[int]:
        """Play the events up to this time, and return the robots that failed or recovered."""
        robots = []
        while self._events and self._events[0].at <= time + 1e-6:
            _, robot, alive = self._events.popleft()
            self.alive[robot] = alive
            if alive and self.frames is not None:  # its sensor starts anew too
                self.frames[robot] = self._space.random(self._framing, 1)[0]
            robots.append(robot)
        return robots

    def kick(self, robot: int) -> None:
        """Throw a robot to a random state."""
        self.states = self.states.copy()
        self.states[robot] = self._space.random(self._kicks, 1)[0]
        self._follow_odometry()

    def advance(self, commands: Array, dt: float) -> None:
        self.states = self.body.advance(self.states, scaled(self.alive, commands), dt)
        self._follow_odometry()
        if self.frames is not None and self._drifts is not None:
            self.frames = self._space.advance(self.frames, self._drifts, dt)

    def close(self) -> None:
        """End the physics engine, if it has a process of its own."""
        if self._gazebo:
            self._gazebo.close()

    def attitudes(self) -> Array:
        """What each robot measures of itself."""
        framed = (
            self.states if self.frames is None else quaternions.multiply(self.frames, self.states)
        )
        return self._noisy(framed)

    def in_own_frame(self, robot: int, attitude: Array) -> Array:
        return (
            attitude if self.frames is None else quaternions.multiply(self.frames[robot], attitude)
        )

    def in_world(self, robot: int, attitude: Array) -> Array:
        if self.frames is None:
            return attitude
        return quaternions.multiply(quaternions.inverse(self.frames[robot]), attitude)

    def relatives(self, senders: Indices, receivers: Indices) -> Array:
        """What each receiver measures of its sender: Q_kᵀ Q_j."""
        return self._noisy(self.cameras.measure(self.states, senders, receivers))

    def _frames_of_odometry(self) -> Array | None:
        """From the world to the frame in which each robot's wheel odometry is now true."""
        odometry = self._gazebo.odometry if self._gazebo else None
        if odometry is None:
            return None
        return quaternions.multiply(odometry, quaternions.inverse(self.states))

    def _follow_odometry(self) -> None:
        """Wheels miss a turn when they slip or the robot is carried. That turns its frame."""
        before = self._odometry_frames
        if before is None or self.frames is None:
            return
        self._odometry_frames = after = self._frames_of_odometry()
        assert after is not None
        slips = quaternions.multiply(quaternions.inverse(before), after)
        self.frames = quaternions.normalized(quaternions.multiply(self.frames, slips))

    def _noisy(self, states: Array) -> Array:
        deviation = self._scenario.sensor_noise
        if not deviation:
            return states
        return self._space.advance(
            states, self._space.random_commands(self._sensors, states), deviation
        )
