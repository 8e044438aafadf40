"""From what a robot did wrong, the likely cause and the key that mends it."""

import math

from consensus_ros.control.estimation import stamp_pace
from consensus_ros.control.estimation.own_attitude import OwnAttitude
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics.records import Column, Record
from consensus_ros.spaces import Heading


class Unfollowed(Record):
    """Sums over a robot's recent turns that were not followed. Angles are in rad."""

    commanded = Column()
    measured = Column()
    fits_frd = Column()
    """The measured turn along the commanded one, had its axes been forward, right and down."""
    seconds = Column()


def likely_cause(settings: ControlSettings, own: OwnAttitude, row: int, turns: Unfollowed) -> str:
    """`turns` is this robot's."""
    clock_offset = own.sensors.clock_offset[row]
    lateness = own.sensors.arrived[row] - own.samples[row, 0] + clock_offset
    made_up = own.makes_up_for_lateness and not clock_offset
    if 0.25 < lateness < stamp_pace.MAX_DELAY and not made_up:
        return _LATE.format(lateness)
    if turns.measured < 1e-6:
        return _FROZEN
    if own.stamp_pace.paces[row] < stamp_pace.SLOW:
        return _UNFOLLOWED + stamp_pace.advice("this robot", own.stamp_pace.paces[row])
    if turns.measured < 0.35 * turns.commanded:
        return _IGNORED + (_SLOW if settings.max_angular_acceleration == math.inf else "")
    if turns.fits_frd <= 0.9 * turns.measured:
        return _TURNED
    return _REVERSED if isinstance(settings.body_space, Heading) else _FLIPPED


_LATE = (
    "its attitude comes {:.1f} s late, by the stamps. The default law makes up for 2 s at most, "
    "and the others for none. Mend the sensor's delay or its clock."
)
_UNFOLLOWED = "it did not turn as it was commanded. "
_FROZEN = (
    "its attitude did not change at all while it was commanded to turn. Either the pose on "
    "interface.attitude_topic is frozen, or the robot is not armed or does not listen on "
    "interface.command_topic."
)
_IGNORED = (
    "it turned far less than it was commanded. It may not be armed, may not listen on "
    "interface.command_topic, may be held, or its gyro may be running away."
)
_SLOW = " If it is only slow, set max_angular_acceleration."
_FLIPPED = (
    "it turned the other way about y and z, as if its attitude were NED and FRD. Set "
    "interface.world_axes: ned and interface.body_axes: frd."
)
_REVERSED = (
    "its attitude turned against its commands. Its own data cannot tell why, so watch it from "
    "above while it gets a positive yaw rate, as `consensus-ros calibrate` has you do. If it turns "
    "clockwise, set interface.command_scale: -1. If it turns counter-clockwise, set "
    "interface.world_axes: ned and interface.body_axes: frd. If it only swings past its goal, "
    "set neither, but max_angular_acceleration."
)
_TURNED = (
    "it turned about other axes than it was commanded. If its sensor is mounted otherwise, set "
    "interface.body_axes or interface.attitude_mount, which `consensus-ros calibrate` finds. If it "
    "swings, set max_angular_acceleration."
)
JUMPS = "the attitude on interface.attitude_topic keeps jumping. The tracker may confuse two poses."
