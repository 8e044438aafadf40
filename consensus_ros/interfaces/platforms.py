"""The defaults of the `interface` key for each platform."""

from typing import NamedTuple


class Platform(NamedTuple):
    """Interface keys for every space, and those that take their place where more than yaw turns."""

    keys: dict[str, str]
    body_rates: dict[str, str] | None = None


AUTOPILOTS = ("px4", "mavros", "ardupilot", "crazyswarm2")
"""The values of `interface.autopilot`. A platform has it, or else its command implies it."""

PLATFORMS = {
    "px4": Platform(
        {
            "attitude": "px4",
            "attitude_topic": "fmu/out/vehicle_attitude",
            "command": "px4_trajectory",
            "command_topic": "fmu/in/trajectory_setpoint",
            "idle": "silent",
        },
        {"command": "px4_rates", "command_topic": "fmu/in/vehicle_rates_setpoint"},
    ),
    "mavros": Platform(
        {
            "attitude": "imu",
            "attitude_topic": "mavros/imu/data",
            "command_topic": "mavros/setpoint_velocity/cmd_vel",
            "idle": "silent",
            "autopilot": "mavros",
        },
        {"command": "mavros_rates", "command_topic": "mavros/setpoint_raw/attitude"},
    ),
    "ardupilot": Platform(
        {
            "attitude": "pose",
            "attitude_topic": "ap/pose/filtered",
            "command_topic": "ap/cmd_vel",
            "command_frame": "base_link",
            "idle": "silent",
            "autopilot": "ardupilot",
        }
    ),
    "crazyswarm2": Platform(
        {
            "attitude": "pose",
            "attitude_topic": "pose",
            "command": "hover",
            "command_topic": "cmd_hover",
        }
    ),
    "turtlebot": Platform({"attitude": "odometry", "attitude_topic": "odom"}),
    "diff_drive_controller": Platform(
        {
            "attitude": "odometry",
            "attitude_topic": "diff_drive_controller/odom",
            "command_topic": "diff_drive_controller/cmd_vel",
        }
    ),
}
