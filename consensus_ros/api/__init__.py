"""The names that the package exports. None of them imports ROS."""

from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.graphs import Digraph
from consensus_ros.laws import Estimator, Goal, Gradient, Law, Resilient, Vicsek
from consensus_ros.manifolds import Circle, Grassmann, Manifold, SpecialOrthogonal, Sphere
from consensus_ros.scenario import Scenario, ScenarioError, load_scenario, make_scenario
from consensus_ros.simulation.offline import Simulation, simulate
from consensus_ros.theory import check

__all__ = [
    "Circle",
    "Digraph",
    "Estimator",
    "Frame",
    "Goal",
    "Gradient",
    "Grassmann",
    "Law",
    "Manifold",
    "Resilient",
    "Result",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "SpecialOrthogonal",
    "Sphere",
    "Vicsek",
    "check",
    "load_scenario",
    "make_scenario",
    "simulate",
]
