"""The readers of scenario files, ROS parameters and Python values."""

from consensus_ros.scenario.reading.keys import (
    DEFAULTS,
    VERSION,
    load_scenario,
    make_scenario,
    read_scenario,
)

__all__ = ["DEFAULTS", "VERSION", "load_scenario", "make_scenario", "read_scenario"]
