"""Spacecraft in Basilisk that synchronize with reaction wheels: `basilisk_fleet.py cubesat|750kg`.

Each craft follows its commands under Basilisk's own rate servo. All that the swarm is told of the
body is `max_angular_acceleration`. It needs `pip install bsk`.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    inertial3D,
    rateServoFullNonlinear,
    rwMotorTorque,
)
from Basilisk.simulation import reactionWheelStateEffector, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeRW
from scipy.spatial.transform import Rotation

from consensus_ros import Result, Simulation, make_scenario
from consensus_ros.numerics.arrays import Array


class Craft(NamedTuple):
    """A spacecraft with a wheel on each axis."""

    mass: float
    inertia: tuple[float, float, float]
    torque: float
    """Of each wheel, in N m."""
    momentum: float
    """Of each wheel, in N m s."""
    servo_gain: float
    """In N m s."""


CRAFT = {
    "cubesat": Craft(4.0, (0.04, 0.04, 0.007), 1e-3, 0.015, 0.03),
    "750kg": Craft(750.0, (900.0, 800.0, 600.0), 0.2, 50.0, 150.0),
}
RATE = 2.0
SPEED = 0.03


class BasiliskFleet:
    """A plant for `Simulation`."""

    def __init__(self, craft: Craft, attitudes: Array) -> None:
        self._simulation = SimulationBaseClass.SimBaseClass()
        task = self._simulation.CreateNewTask("fleet", macros.sec2nano(0.1))
        self._simulation.CreateNewProcess("fleet").addTask(task)
        self._kept: list[Any] = []  # Basilisk holds no reference to a message or an effector
        self._commands = [messaging.RateCmdMsg() for _ in attitudes]
        self._bodies = [
            self._add(craft, attitude, command)
            for attitude, command in zip(attitudes, self._commands, strict=True)
        ]
        self._simulation.InitializeSimulation()
        self._time = 0.0

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        for message, rates in zip(self._commands, commands.tolist(), strict=True):
            message.write(messaging.RateCmdMsgPayload(omega_BastR_B=rates))
        self._time += dt
        self._simulation.ConfigureStopTime(macros.sec2nano(self._time))
        self._simulation.ExecuteSimulation()
        rodrigues = [body.scStateOutMsg.read().sigma_BN for body in self._bodies]
        return np.asarray(Rotation.from_mrp(rodrigues).as_quat())

    def _add(self, craft: Craft, attitude: Array, command: Any) -> Any:
        inertia = np.diag(craft.inertia)
        body = spacecraft.Spacecraft()
        body.hub.mHub = craft.mass
        body.hub.IHubPntBc_B = inertia.tolist()
        body.hub.sigma_BNInit = Rotation.from_quat(attitude).as_mrp().tolist()
        factory = simIncludeRW.rwFactory()
        for axis in np.eye(3).tolist():
            limits = {"u_max": craft.torque, "maxMomentum": craft.momentum, "Omega_max": 6000.0}
            factory.create("custom", axis, **limits)
        wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        factory.addToSpacecraft("wheels", wheels, body)
        wheel_parameters = factory.getConfigMessage()
        payload = messaging.VehicleConfigMsgPayload(ISCPntB_B=inertia.ravel().tolist())
        vehicle = messaging.VehicleConfigMsg().write(payload)

        navigation = simpleNav.SimpleNav()
        navigation.scStateInMsg.subscribeTo(body.scStateOutMsg)
        inertial = inertial3D.inertial3D()
        tracking = attTrackingError.attTrackingError()
        tracking.attNavInMsg.subscribeTo(navigation.attOutMsg)
        tracking.attRefInMsg.subscribeTo(inertial.attRefOutMsg)
        servo = rateServoFullNonlinear.rateServoFullNonlinear()
        servo.P = craft.servo_gain
        servo.Ki = -1
        servo.guidInMsg.subscribeTo(tracking.attGuidOutMsg)
        servo.vehConfigInMsg.subscribeTo(vehicle)
        servo.rwParamsInMsg.subscribeTo(wheel_parameters)
        servo.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
        servo.rateSteeringInMsg.subscribeTo(command)
        motors = rwMotorTorque.rwMotorTorque()
        motors.controlAxes_B = np.eye(3).ravel().tolist()
        motors.vehControlInMsg.subscribeTo(servo.cmdTorqueOutMsg)
        motors.rwParamsInMsg.subscribeTo(wheel_parameters)
        wheels.rwMotorCmdInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)
        for model in (wheels, body, navigation, inertial, tracking, servo, motors):
            self._simulation.AddModelToTask("fleet", model)
        self._kept += [factory, wheel_parameters, vehicle]
        return body


def fly(name: str, seed: int = 0) -> tuple[Result, float]:
    """The result, and the seconds that the longest slew takes at the limits of the craft."""
    craft = CRAFT[name]
    acceleration = craft.torque / max(craft.inertia)
    scenario = make_scenario(
        robots=4,
        graph="ring",
        rate=RATE,
        max_angular_velocity=SPEED,
        max_angular_acceleration=acceleration,
        duration=500,
        stop_early=False,
        seed=seed,
    )
    result = Simulation(scenario, body=BasiliskFleet(craft, scenario.initial)).run()
    first, last = (Rotation.from_quat(result.states[k]) for k in (0, -1))
    angle = (first.inv() * last).magnitude().max()
    peak = min(SPEED, np.sqrt(angle * acceleration))
    return result, float(angle / peak + peak / acceleration)


if __name__ == "__main__":
    choice = sys.argv[1] if sys.argv[1:] else "cubesat"
    if choice not in CRAFT:
        sys.exit(f"Choose one of {', '.join(CRAFT)}.")
    flown, bang_bang = fly(choice)
    print(f"{flown}\nThe longest bang-bang slew takes {bang_bang:.1f} s.")
