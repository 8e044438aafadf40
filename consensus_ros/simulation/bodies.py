"""How robots move when they are commanded."""

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from consensus_ros.common.requirements import require
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, lengths
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.gazebo.plant import Gazebo, require_gazebo
from consensus_ros.spaces import RobotSpace

SUBSTEP = 0.005
"""Seconds. The rate loop and the physics run at least this often."""


class Plant(Protocol):
    """The bodies of all the robots."""

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        """The attitudes (robots, 4), xyzw, after `dt` seconds of these body rates (robots, 3)."""


class CheckedPlant:
    """A user's plant. It may change its arguments, or return one array again and again."""

    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        if not callable(getattr(plant, "advance", None)):
            raise ScenarioError("body needs a method advance(states, commands, dt).")
        self.plant = plant
        self._quaternions = isinstance(scenario.space, RobotSpace)

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        moved = np.array(self.plant.advance(states.copy(), commands.copy(), dt), dtype=float)
        if moved.shape != states.shape:
            raise ScenarioError(
                f"body.advance returned shape {moved.shape}, but must return the new states, "
                f"of shape {states.shape}."
            )
        if not np.isfinite(moved).all():
            raise ScenarioError("body.advance returned a state that is not finite.")
        if not self._quaternions:
            return moved
        if np.abs(lengths(moved) - 1).max() > quaternions.UNIT_TOLERANCE:
            raise ScenarioError("body.advance must return unit quaternions, xyzw.")
        return quaternions.normalized(moved)


class Kinematic:
    """Does as it is told, at once."""

    def __init__(self, scenario: Scenario) -> None:
        self._space = scenario.space

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        return self._space.advance(states, commands, dt)


class Torqued(ABC):
    """A rigid body under a proportional rate loop, whose torque is limited about each axis."""

    def __init__(self, scenario: Scenario) -> None:
        self._body = scenario.body
        self.inertia = np.array(scenario.body.inertia)
        self.rates: Array = np.zeros((len(scenario.robots), 3))

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        body = self._body
        steps = math.ceil(dt / SUBSTEP - 1e-3)
        for _ in range(steps):
            wanted = self.inertia * body.bandwidth * (commands - self.rates) + self._gyroscopic(
                self.rates
            )
            torques = np.clip(wanted, -body.max_torque, body.max_torque)
            states = self.integrate(states, torques, dt / steps)
        return states

    @abstractmethod
    def integrate(self, states: Array, torques: Array, dt: float) -> Array:
        """Apply body-frame torques for one substep: update `rates`, and return the attitudes."""

    def _gyroscopic(self, rates: Array) -> Array:
        """ω × Iω."""
        following = [1, 2, 0]
        last = [2, 0, 1]
        torques: Array = (
            rates[:, following] * rates[:, last] * (self.inertia[last] - self.inertia[following])
        )
        return torques


class Rigid(Torqued):
    """Euler's equations, I ω̇ = τ − ω × Iω, by the midpoint rule."""

    def integrate(self, states: Array, torques: Array, dt: float) -> Array:
        middle = self.rates + (torques - self._gyroscopic(self.rates)) * (dt / 2 / self.inertia)
        self.rates = self.rates + (torques - self._gyroscopic(middle)) * (dt / self.inertia)
        return quaternions.turned(states, middle * dt)


class Mujoco(Torqued):
    """The same bodies on ball joints in the MuJoCo engine, whose quaternions are wxyz."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        require_engine(scenario)
        import mujoco

        moments = " ".join(map(repr, scenario.body.inertia))
        inertial = f'<inertial pos="0 0 0" mass="1" diaginertia="{moments}"/>'
        body = f'<body><joint type="ball"/>{inertial}</body>'
        self._model = mujoco.MjModel.from_xml_string(
            '<mujoco><compiler balanceinertia="true"/><option gravity="0 0 0" integrator="RK4"/>'
            f"<worldbody>{body * len(scenario.robots)}</worldbody></mujoco>"
        )
        self._data = mujoco.MjData(self._model)
        self._step = mujoco.mj_step

    def integrate(self, states: Array, torques: Array, dt: float) -> Array:
        data = self._data
        self._model.opt.timestep = dt
        data.qpos[:] = states[:, [3, 0, 1, 2]].ravel()
        data.qvel[:] = self.rates.ravel()
        data.qfrc_applied[:] = torques.ravel()
        self._step(self._model, data)
        self.rates = data.qvel.reshape(-1, 3).copy()
        return quaternions.normalized(data.qpos.reshape(-1, 4)[:, [1, 2, 3, 0]])


BODIES: dict[str, type[Kinematic | Rigid | Mujoco | Gazebo]] = {
    "kinematic": Kinematic,
    "rigid": Rigid,
    "mujoco": Mujoco,
    "gazebo": Gazebo,
}


class Mixed:
    """Robots of several kinds, each kind in a plant of its own."""

    def __init__(self, scenario: Scenario) -> None:
        self._plants = []
        for robots, alike in scenario.robot_kinds:
            names = tuple(scenario.robots[robot] for robot in robots)
            plant = BODIES[alike.body.kind](dataclasses.replace(alike, robots=names))
            self._plants.append((robots, plant))

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        moved = np.empty_like(states)
        for robots, plant in self._plants:
            moved[robots] = plant.advance(states[robots], commands[robots], dt)
        return moved


def plant_of(scenario: Scenario) -> Plant:
    """In Gazebo, robots differ only in their flaws, which come before the plant."""
    if scenario.per_robot and scenario.body.kind != "gazebo":
        return Mixed(scenario)
    return BODIES[scenario.body.kind](scenario)


def require_engine(scenario: Scenario) -> None:
    if any(alike.body.kind == "mujoco" for _, alike in scenario.robot_kinds):
        require("mujoco", f"{scenario.source}: body: mujoco", "mujoco")
    if scenario.body.kind == "gazebo":
        require_gazebo(scenario)
