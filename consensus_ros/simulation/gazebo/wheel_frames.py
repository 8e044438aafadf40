"""Wheel odometry as a private frame, which turns whenever the wheels miss a turn of the robot."""

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.simulation.gazebo.plant import Gazebo


class WheelFrames:
    """Wheels miss a turn when they slip, and when the robot is carried."""

    def __init__(self, gazebo: Gazebo) -> None:
        self._gazebo = gazebo
        self.frames = self._frames_at(gazebo.attitudes)
        """From the world to the frame in which each robot's odometry is its true attitude."""

    def slips(self, attitudes: Array) -> Array:
        """How each frame has turned since the last call, given the true attitudes now."""
        before = self.frames
        self.frames = self._frames_at(attitudes)
        return quaternions.multiply(quaternions.inverse(before), self.frames)

    def _frames_at(self, attitudes: Array) -> Array:
        assert self._gazebo.odometry is not None
        return quaternions.multiply(self._gazebo.odometry, quaternions.inverse(attitudes))
