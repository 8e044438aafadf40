"""Says what to install when an optional part is missing."""

import os
from importlib.util import find_spec

from consensus_ros.common.errors import ScenarioError


def require(extra: str, purpose: str, *modules: str, otherwise: str = "") -> None:
    missing = [module for module in modules if not find_spec(module)]
    if missing:
        raise ScenarioError(
            f"{purpose} needs {' and '.join(missing)}. In a checkout of consensus_ros, run:"
            f"\n  pip install '.[{extra}]'{otherwise}"
        )


def require_ros() -> None:
    otherwise = "\nor source a ROS 2 installation. `consensus-ros simulate` needs no ROS."
    require("ros", "Running nodes", "rclpy", otherwise=otherwise)
    spec = find_spec("rclpy")
    folders = (spec and spec.submodule_search_locations) or []
    modern = any(os.path.exists(f"{folder}/event_handler.py") for folder in folders)
    distribution = os.environ.get("ROS_DISTRO", "")
    if not modern or distribution in ("foxy", "galactic", "humble", "iron"):
        raise ScenarioError(
            f"Running nodes needs ROS 2 Jazzy or later, but this is {distribution or 'older'}"
            "; `consensus-ros simulate` needs no ROS."
        )


def require_bags(purpose: str) -> None:
    require("record", purpose, "rosbags", "mcap")
