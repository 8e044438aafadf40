"""A free-running world as the tests see it: by Gazebo's own poses, and not through our topics."""

import math
import time

import numpy as np

from in_gazebo.peer import numbers
from support import spread, wait_for

CONTROL = "/world/consensus/control"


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
        self._control({"pause": paused}, lambda: self.paused == paused)

    def reset(self):
        before = self.time
        self._control({"reset": {"all": True}}, lambda: self.time < before)

    def _control(self, fields, has_happened):
        """A first request can be lost while the service is discovered, so ask every 3 s."""
        asked = -math.inf

        def done():
            nonlocal asked
            if not has_happened() and time.monotonic() > asked + 3:
                asked = time.monotonic()
                self._peer.send("request", CONTROL, "gz.msgs.WorldControl", fields)
            return has_happened()

        wait_for(done, f"Gazebo to obey {fields}")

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
