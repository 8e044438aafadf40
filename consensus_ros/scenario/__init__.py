"""The scenario file format and its checks."""

from consensus_ros.common.errors import ScenarioError
from consensus_ros.scenario.model import Scenario
from consensus_ros.scenario.reading import load_scenario, make_scenario

__all__ = ["Scenario", "ScenarioError", "load_scenario", "make_scenario"]
