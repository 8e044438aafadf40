"""What runs on a robot, without ROS: measurements and reports in, commands and reports out.

Start with `pipeline`, which has the whole tick, and `supervision.modes`, which has every mode.
"""

from consensus_ros.control.estimation.link_status import LinkStatus
from consensus_ros.control.filters import CommandFilter, FilterContext
from consensus_ros.control.pipeline import Controller
from consensus_ros.control.ports import Inputs, Outputs
from consensus_ros.control.supervision.modes import Cause, Mode, Stage

__all__ = [
    "Cause",
    "CommandFilter",
    "Controller",
    "FilterContext",
    "Inputs",
    "LinkStatus",
    "Mode",
    "Outputs",
    "Stage",
]
