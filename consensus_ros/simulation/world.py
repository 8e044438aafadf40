"""The robots' true states, and what their sensors make of them."""

from collections import deque

import numpy as np

from consensus_ros.common.extensions import Extensible
from consensus_ros.manifolds import Circle
from consensus_ros.numerics import places, quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, Stream, scaled, take_rows
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.actuators import Actuators
from consensus_ros.simulation.bodies import CheckedPlant, Plant, plant_of
from consensus_ros.simulation.cameras import Cameras
from consensus_ros.simulation.gazebo.plant import Gazebo
from consensus_ros.simulation.gazebo.wheel_frames import WheelFrames
from consensus_ros.simulation.travel import Travel
from consensus_ros.spaces import RobotSpace


class World(Extensible):
    """Stands in for the hardware, offline and in the simulator node."""

    def __init__(self, scenario: Scenario, body: Plant | None = None) -> None:
        scenario.require_positions()
        self._scenario = scenario
        self._space = scenario.space
        count = len(scenario.robots)
        space = scenario.space
        self.states: Array = scenario.initial.copy()
        self.positions: Array | None = None
        """(robots, 3), if the scenario has any. It is replaced at each step, and never changed."""
        if scenario.positions is not None:
            self.positions = places.inside(scenario.positions.copy(), scenario.periodic_box)
        self._travel = Travel(scenario)
        self._jostling = Stream.HEADING_NOISE.generator(scenario.seed)
        self.alive: Mask = np.ones(count, dtype=bool)
        self.body = plant_of(scenario) if body is None else CheckedPlant(body, scenario)
        self._actuators = [
            (robots, Actuators(alike.body.flaws, len(robots)))
            for robots, alike in scenario.robot_kinds
            if alike.body.flaws
        ]
        self.cameras = Cameras(scenario)
        self._events = deque(scenario.events)
        self._sensors, self._framing = map(scenario.chance, (Stream.SENSORS, Stream.FRAMES))
        self._kicks = Stream.KICKS.generator(scenario.seed)
        self._everyone = np.arange(count)
        self.frames: Array | None = None
        self._drifts = None
        if isinstance(space, RobotSpace) and not scenario.sensing.has_common_frame:
            framing = self._framing.of(self._everyone)
            # They lead from the world to each private frame.
            self.frames = np.asfortranarray(space.random(framing, count))
            if scenario.sensor_drift:
                axes = quaternions.normalized(space.random(framing, count)[:, :3])
                self._drifts = scenario.sensor_drift * axes
        self.warnings: list[str] = []
        """What the physics engine said as it started."""
        self._wheels: WheelFrames | None = None
        if isinstance(self.body, Gazebo):
            self._start_from(self.body)

    def play_events(self, time: float) -> list[int]:
        """Play the events up to this time, and return the robots that failed or recovered."""
        robots = []
        while self._events and self._events[0].at <= time + 1e-6:
            _, robot, alive = self._events.popleft()
            self.alive[robot] = alive
            if alive and self.frames is not None:  # its sensor starts anew too
                self.frames[robot] = self._space.random(self._framing.of(np.array([robot])), 1)[0]
            robots.append(robot)
        return robots

    def kick(self, robot: int) -> None:
        """Throw a robot to a random state."""
        self.states = self.states.copy()
        self.states[robot] = self._space.random(self._kicks, 1)[0]
        self._follow_wheels()

    def advance(self, commands: Array, dt: float, velocities: Array | None = None) -> None:
        """`velocities` are linear, along each robot's own axes. They need `positions`."""
        rates = scaled(self.alive, commands)
        for robots, actuators in self._actuators:
            rates[robots] = actuators.rates(rates[robots], dt)
        if self.positions is None:
            self.states = self.body.advance(self.states, rates, dt)
        else:
            self._move(self.positions, rates, velocities, dt)
        if self._scenario.heading_noise:
            self._jostle(self._scenario.heading_noise)
        self._follow_wheels()
        if self.frames is not None and self._drifts is not None:
            self.frames = self._space.advance(self.frames, self._drifts, dt)

    def close(self) -> None:
        """End the physics engine, if it has a process of its own."""
        if isinstance(self.body, Gazebo):
            self.body.close()

    def attitudes(self) -> Array:
        """What each robot measures of itself."""
        framed = (
            self.states if self.frames is None else quaternions.multiply(self.frames, self.states)
        )
        return self._noisy(framed, self._everyone)

    def own_positions(self) -> Array:
        """Where each robot finds itself. A private frame has its origin where the robot started."""
        positions, starts = self.positions, self._scenario.positions
        assert positions is not None
        if self.frames is None or starts is None:
            return positions
        return quaternions.rotate(self.frames, positions - starts)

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
        return self._noisy(self.cameras.measure(self.states, senders, receivers), receivers)

    def offsets(self, senders: Indices, receivers: Indices) -> Array:
        """The way from each receiver to its sender, in the world's axes."""
        assert self.positions is not None
        offsets = take_rows(self.positions, senders) - take_rows(self.positions, receivers)
        return places.shortest(offsets, self._scenario.periodic_box)

    def relative_positions(self, senders: Indices, receivers: Indices) -> Array:
        """Where each receiver's camera finds its sender."""
        return self.cameras.locate(self.states, receivers, self.offsets(senders, receivers))

    def _move(self, positions: Array, rates: Array, commands: Array | None, dt: float) -> None:
        velocities = np.zeros_like(positions) if commands is None else scaled(self.alive, commands)
        for robots, actuators in self._actuators:
            velocities[robots] = actuators.velocities(velocities[robots], dt)
        if isinstance(self.body, Gazebo):
            self.states = self.body.advance(self.states, rates, dt, velocities)
            self.positions = self.body.positions
        else:
            self.positions = self._travel.advance(positions, self.states, velocities, dt)
            self.states = self.body.advance(self.states, rates, dt)

    def _jostle(self, width: float) -> None:
        """Add Vicsek's noise, which is uniform, to each heading."""
        noise = self._jostling.uniform(-width / 2, width / 2, len(self.states)) * self.alive
        self.states = Circle.from_angles(Circle.to_angles(self.states) + noise)

    def _start_from(self, gazebo: Gazebo) -> None:
        """Its robots have settled or taken off. Those on wheels know their attitudes by these."""
        self.states = gazebo.attitudes.copy()
        if self.positions is not None:
            self.positions = gazebo.positions
        self.warnings += gazebo.warnings
        if self.frames is not None and gazebo.odometry is not None:
            self._wheels = WheelFrames(gazebo)
            self.frames = self._wheels.frames.copy()

    def _follow_wheels(self) -> None:
        if self._wheels and self.frames is not None:
            slipped = quaternions.multiply(self.frames, self._wheels.slips(self.states))
            self.frames = quaternions.normalized(slipped)

    def _noisy(self, states: Array, observers: Indices) -> Array:
        deviation = self._scenario.sensor_noise
        if not deviation:
            return states
        errors = self._space.random_commands(self._sensors.of(observers), states)
        return self._space.advance(states, errors, deviation)
