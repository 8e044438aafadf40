"""Messages as bytes, and an adapter for each message type. Nothing here imports ROS."""

from consensus_ros.interfaces.adapters import (
    AttitudeAdapter,
    CommandAdapter,
    MessageAttitude,
    MessageCommand,
)
from consensus_ros.interfaces.cdr import BadMessage
from consensus_ros.interfaces.table import ATTITUDES, COMMANDS, Interface

__all__ = [
    "ATTITUDES",
    "COMMANDS",
    "AttitudeAdapter",
    "BadMessage",
    "CommandAdapter",
    "Interface",
    "MessageAttitude",
    "MessageCommand",
]
