"""Every message type that a robot can use. The scenario keys, the nodes and `report` read this."""

from collections.abc import Mapping
from dataclasses import dataclass

from consensus_ros.compatibility.members import with_released_names
from consensus_ros.interfaces.adapters import AttitudeAdapter, CommandAdapter
from consensus_ros.interfaces.standard import ImuAttitude, PackedAttitude, TwistCommand

ATTITUDES: dict[str, AttitudeAdapter] = {
    "quaternion": PackedAttitude("geometry_msgs/msg/QuaternionStamped"),
    "imu": ImuAttitude("sensor_msgs/msg/Imu", doubles_after=33),
    "odometry": PackedAttitude("nav_msgs/msg/Odometry", 3, 78, has_child_frame=True),
    "pose": PackedAttitude("geometry_msgs/msg/PoseStamped", doubles_before=3),
}
"""By `interface.attitude`."""

COMMANDS: dict[str, CommandAdapter] = {
    "twist_stamped": TwistCommand("geometry_msgs/msg/TwistStamped", stamped=True),
    "twist": TwistCommand("geometry_msgs/msg/Twist", stamped=False),
}
"""By `interface.command`."""

RELATIVE_ATTITUDE = ATTITUDES["quaternion"]
"""The type of the `relative/` topics."""


@with_released_names
@dataclass(frozen=True)
class Interface:
    """The types and names of a robot's own topics."""

    attitude: str = "quaternion"
    command: str = "twist_stamped"
    attitude_topic: str = "attitude"
    command_topic: str = "cmd_vel"

    @property
    def attitude_adapter(self) -> AttitudeAdapter:
        return ATTITUDES[self.attitude]

    @property
    def command_adapter(self) -> CommandAdapter:
        return COMMANDS[self.command]


def key_of(table: Mapping[str, AttitudeAdapter | CommandAdapter], type_name: str | None) -> str:
    """The first key whose adapter has this message type, or "" if there is none."""
    return next((key for key, adapter in table.items() if adapter.type_name == type_name), "")
