"""The names that the package exports. None of them imports ROS."""

from consensus_ros.manifolds import Manifold, SpecialOrthogonal
from consensus_ros.scenario import Scenario, ScenarioError, load_scenario, make_scenario
from consensus_ros.simulation.offline import Simulation, simulate
from consensus_ros.simulation.result import Frame, Result

__all__ = [
    "Frame",
    "Manifold",
    "Result",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "SpecialOrthogonal",
    "load_scenario",
    "make_scenario",
    "simulate",
]
