"""The whole swarm in one array, on /consensus/state and in recordings."""

import math
from typing import NamedTuple

import numpy as np

from consensus_ros.interfaces.arrays import ArrayCodec
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace

TOPIC = "consensus/state"
_CODEC = ArrayCodec(b"consensus_ros.state.v1:clock,time,(alive,state,command)*")


class State(NamedTuple):
    """The true state of every robot at one instant."""

    time: float
    """Seconds since the run began."""
    clock: float
    """The ROS time, which the schedule follows."""
    states: Array
    alive: Mask
    commands: Array


def write(state: State) -> bytes:
    rows = [part.reshape(len(part), -1) for part in (state.alive, state.states, state.commands)]
    return _CODEC.write(np.append([state.clock, state.time], np.hstack(rows)).tobytes())


def read(scenario: Scenario, data: bytes) -> State:
    """Raises ValueError if it does not fit the scenario."""
    numbers = np.asarray_chkfinite(np.frombuffer(_CODEC.read(data)))
    shape = scenario.space.state_shape
    size = math.prod(shape)
    width = 1 + size + (3 if isinstance(scenario.space, RobotSpace) else size)
    alive, states, commands = np.hsplit(
        numbers[2:].reshape(len(scenario.robots), width), [1, 1 + size]
    )
    clock, time = numbers[:2].tolist()
    return State(time, clock, states.reshape((-1, *shape)), alive[:, 0] > 0, commands)
