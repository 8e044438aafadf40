"""The names that the package exports. None of them imports ROS."""

from consensus_ros.control import CommandFilter
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.graphs import Digraph
from consensus_ros.laws import Estimator, Goal, Gradient, Law, Memory, Resilient, Vicsek, View
from consensus_ros.manifolds import Circle, Grassmann, Manifold, SpecialOrthogonal, Sphere
from consensus_ros.scenario import Scenario, ScenarioError, load_scenario, make_scenario
from consensus_ros.scenario.plugins import load_plugin
from consensus_ros.simulation.offline import Simulation, simulate
from consensus_ros.simulation.sweeps import Sweep, sweep
from consensus_ros.theory import check

__all__ = [
    "Circle",
    "CommandFilter",
    "Digraph",
    "Estimator",
    "Frame",
    "Goal",
    "Gradient",
    "Grassmann",
    "Law",
    "Manifold",
    "Memory",
    "Resilient",
    "Result",
    "Scenario",
    "ScenarioError",
    "Simulation",
    "SpecialOrthogonal",
    "Sphere",
    "Sweep",
    "Vicsek",
    "View",
    "check",
    "load_plugin",
    "load_scenario",
    "make_scenario",
    "simulate",
    "sweep",
]
