"""A free-running world as the tests see it: by Gazebo's own poses, and not through our topics."""

import numpy as np

from in_gazebo.peer import numbers
from support import spread, wait_for


class Truth:
    """The scene broadcaster's poses of these robots."""

    def __init__(self, peer, robots):
        self._peer = peer
        self._robots = robots
        self.time = 0.0
        self.paused = False
        self.attitudes = self.positions = None
        peer.subscribe("/world/consensus/dynamic_pose/info", "gz.msgs.Pose_V", self._take_poses)
        peer.subscribe("/world/consensus/stats", "gz.msgs.WorldStatistics", self._take_statistics)
        wait_for(lambda: self.attitudes is not None, "Gazebo's poses")

    def spread(self):
        return spread(self.attitudes)

    def run_for(self, seconds):
        """Of simulated time."""
        end = self.time + seconds
        wait_for(lambda: self.time >= end, f"{seconds} s of Gazebo's time", 120)

    def pause(self, paused):
        self._control({"pause": paused})
        wait_for(lambda: self.paused == paused, "Gazebo to pause or go on")

    def reset(self):
        before = self.time
        self._control({"reset": {"all": True}})
        wait_for(lambda: self.time < before, "the reset")

    def _control(self, fields):
        self._peer.send("request", "/world/consensus/control", "gz.msgs.WorldControl", fields)

    def _take_poses(self, fields):
        poses = {pose["name"]: pose for pose in fields.get("pose", [])}
        if poses.keys() >= set(self._robots):
            ours = [poses[robot] for robot in self._robots]
            self.positions = np.array([numbers(p.get("position", {}), "xyz") for p in ours])
            self.attitudes = np.array([numbers(p["orientation"], "xyzw") for p in ours])

    def _take_statistics(self, fields):
        seconds, nanoseconds = numbers(fields.get("sim_time", {}), ["sec", "nsec"])
        self.time = seconds + nanoseconds / 1e9
        self.paused = fields.get("paused", False)
