"""What a swarm agrees on, and how that relates to an agent's state and its command."""

from consensus_ros.spaces.offline import BasisSpace, Space
from consensus_ros.spaces.robots import FullAttitude, Heading, Pointing, RobotSpace

__all__ = ["BasisSpace", "FullAttitude", "Heading", "Pointing", "RobotSpace", "Space"]
