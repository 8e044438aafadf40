"""Whether the names that tell some topics apart are those of robots, or of one robot's sensors."""

import re
from collections.abc import Mapping

_PARTS = (
    "odom odometry pose poses imu data raw filtered fused unfiltered local global attitude "
    "orientation quaternion transform position covariance cov stamped with estimate estimated "
    "estimator corrected calibrated amcl ekf ukf slam vslam vio lio vo icp ndt rtabmap "
    "cartographer localization localisation filter madgwick gps gnss rtk ins ahrs gyro mag "
    "compass wheel wheels encoder encoders lidar laser scan velodyne ouster livox camera cam "
    "vision visual zed zed2i realsense t265 rf2o oak oakd xsens microstrain vectornav mavros fmu "
    "mocap diff drive "
    "vicon optitrack qualisys ground truth groundtruth gt sensor sensors controller cont "
    "broadcaster driver node link gimbal left right front rear setpoint target goal reference "
    "desired cmd command initialpose"
)


def are_robots(pattern: str, types: Mapping[str, str]) -> bool:
    """`types` has each name that the pattern's * stands for, with the type of its topic.

    The answer is no for /odom and /amcl_pose, and also for /imu1/data and /imu2/data, which may be
    on one robot or on two.
    """
    if pattern.endswith("*/attitude"):  # our own convention
        return True
    parts = set(_PARTS.split())
    words = [_words(name) for name in types]
    if all(own == words[0] for own in words):  # They differ only in their numbers.
        return not words[0] or not {*words[0]} <= parts
    if pattern.endswith("*"):  # The end of a topic usually says what is measured, and how.
        return len({*types.values()}) == 1 and not any(parts & {*own} for own in words)
    return not any(own and own[-1] in parts for own in words)


def _words(name: str) -> list[str]:
    return re.findall(r"t265|rf2o|zed2i|[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
