"""Every message type that a robot can use. The scenario keys, the nodes and `report` read this."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from consensus_ros.common.extensions import Extensible
from consensus_ros.interfaces.adapters import AttitudeAdapter, CommandAdapter
from consensus_ros.interfaces.axes import BODY_AXES, IDENTITY, WORLD_AXES, Rotation, compose, invert
from consensus_ros.interfaces.peers import (
    CrazyflieHover,
    MavrosRates,
    Px4Attitude,
    Px4Rates,
    Px4Trajectory,
)
from consensus_ros.interfaces.standard import ImuAttitude, PackedAttitude, TwistCommand

ATTITUDES: dict[str, AttitudeAdapter] = {
    "quaternion": PackedAttitude("geometry_msgs/msg/QuaternionStamped"),
    "imu": ImuAttitude("sensor_msgs/msg/Imu", doubles_after=33),
    "odometry": PackedAttitude("nav_msgs/msg/Odometry", 3, 78, has_child_frame=True),
    "pose": PackedAttitude("geometry_msgs/msg/PoseStamped", doubles_before=3),
    "pose_with_covariance": PackedAttitude("geometry_msgs/msg/PoseWithCovarianceStamped", 3, 36),
    "transform": PackedAttitude("geometry_msgs/msg/TransformStamped", 3, has_child_frame=True),
    "px4": Px4Attitude(),
}
"""By `interface.attitude`, which may also be `TF`."""
TF = "tf"

COMMANDS: dict[str, CommandAdapter] = {
    "twist_stamped": TwistCommand("geometry_msgs/msg/TwistStamped", stamped=True),
    "twist": TwistCommand("geometry_msgs/msg/Twist", stamped=False),
    "px4_trajectory": Px4Trajectory(),
    "px4_rates": Px4Rates(),
    "mavros_rates": MavrosRates(),
    "hover": CrazyflieHover(),
}
"""By `interface.command`."""

UNSCALED = (1.0, 1.0, 1.0)

RELATIVE_ATTITUDE = REFERENCE = ATTITUDES["quaternion"]
"""The type of the `reference` topics, and by default of the `relative/` topics."""
RELATIVES = {"topic": RELATIVE_ATTITUDE, "pose": ATTITUDES["pose"]}
"""By `interface.relative`, which may also be `TF`."""


@dataclass(frozen=True)
class Interface(Extensible):
    """The types, names and conventions of a robot's own topics. docs/scenarios.md has each key."""

    attitude: str = "quaternion"
    command: str = "twist_stamped"
    attitude_topic: str = "attitude"
    command_topic: str = "cmd_vel"
    world_axes: str = "enu"
    body_axes: str = "flu"
    attitude_mount: Rotation = IDENTITY
    attitude_delay: float = 0.0
    relative: str = "topic"
    camera_mount: Rotation = IDENTITY
    tag_mount: Rotation = IDENTITY
    tf_topic: str = "/tf"
    reference_frame: str = "{robot}/odom"
    body_frame: str = "{robot}/base_link"
    tags: Mapping[str, Rotation | str] = field(default_factory=dict, hash=False)
    command_frame: str = "{robot}/base_link"
    drive_topic: str = ""
    idle: str = "zero"
    thrust: float | None = None
    height: float | None = None
    robots: Mapping[str, "Interface"] = field(default_factory=dict, hash=False)
    """Those that have keys of their own."""
    command_scale: tuple[float, ...] = UNSCALED
    autopilot: str = ""
    dead_man_topic: str = ""

    def of(self, robot: str) -> "Interface":
        return self.robots.get(robot, self)

    @property
    def attitude_adapter(self) -> AttitudeAdapter:
        """For TF, that of the transforms in its messages."""
        return ATTITUDES["transform" if self.attitude == TF else self.attitude]

    @property
    def command_adapter(self) -> CommandAdapter:
        adapter = COMMANDS[self.command]
        return adapter.with_value(getattr(self, adapter.needs)) if adapter.needs else adapter

    @property
    def conversion(self) -> tuple[Rotation, Rotation]:
        """The body's attitude is the product of the first, what comes in, and the second."""
        sensor = compose(self.attitude_mount, BODY_AXES[self.body_axes])
        return WORLD_AXES[self.world_axes], invert(sensor)


def key_of(table: Mapping[str, AttitudeAdapter | CommandAdapter], type_name: str | None) -> str:
    """The first key whose adapter has this message type, or "" if there is none."""
    return next((key for key, adapter in table.items() if adapter.type_name == type_name), "")
