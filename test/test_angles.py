"""Roll, pitch and yaw mean what they do in SciPy and in ROS."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros.numerics.angles import from_roll_pitch_yaw, to_roll_pitch_yaw
from support import angles_from


@pytest.mark.parametrize("pitch", [-90, -89.999, -30, 0, 45, 90, 200])
def test_angles_go_in_and_come_out_as_the_same_rotation(pitch):
    for roll, yaw in product([-180, -20, 0, 90], repeat=2):
        expected = Rotation.from_euler("xyz", [roll, pitch, yaw], degrees=True).as_quat()
        assert angles_from(expected, [from_roll_pitch_yaw(np.radians([roll, pitch, yaw]))]) < 1e-12
        printed = np.degrees(to_roll_pitch_yaw(expected)).round(2)
        again = Rotation.from_euler("xyz", printed, degrees=True).as_quat()
        assert angles_from(expected, [again]) < np.radians(0.02)
