"""How far a swarm is from its goal, and which of the paper's configurations it is in."""

import math
from dataclasses import replace

import numpy as np

from consensus_ros import measures
from consensus_ros.evaluation.result import Frame
from consensus_ros.graphs import Range
from consensus_ros.laws import Goal
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import FullAttitude, RobotSpace
from consensus_ros.spaces.formations import deviations


def swarm_error(scenario: Scenario, states: Array, judged: Mask, reference: Array | None) -> float:
    """That of the `judged` robots."""
    space = scenario.space
    offsets = scenario.formation
    if not judged.all():
        states = states[judged]
        offsets = None if offsets is None else offsets[judged]
    if isinstance(space, RobotSpace) and not (offsets is None and reference is None):
        return float(deviations(space, states, offsets, reference).max())
    return float(unsteered_errors(scenario, states[None])[0])


def unsteered_errors(scenario: Scenario, states: Array) -> Array:
    """Of swarms with no reference and no formation. states: (swarms, robots, ...)."""
    space = scenario.space
    if isinstance(space, FullAttitude) and scenario.goal is Goal.SYNCHRONIZE:
        return space.spreads(states)
    points = space.points(states.reshape(-1, *space.state_shape))
    by_robot = np.swapaxes(points.reshape(*states.shape[:2], *space.manifold.shape), 0, 1)
    return measures.goal_errors(space.manifold, by_robot, scenario.goal)


def configuration(scenario: Scenario, frame: Frame) -> str:
    """Judged among the working robots, on every link that a schedule can use."""
    if math.isnan(frame.error):
        return "none"
    if frame.formation is not None:
        unsteered = replace(scenario, formation=frame.formation)
        error = swarm_error(unsteered, frame.states, frame.working, None)
        return "formation" if error <= scenario.tolerance else "none"
    links = frame.links if isinstance(scenario.graph, Range) else scenario.graph.union
    return measures.configuration(
        scenario.space.manifold,
        scenario.space.points(frame.states[frame.working]),
        links.among(frame.working),
        frame.goal,
        scenario.tolerance,
    )
