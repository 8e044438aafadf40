"""Robots with one controller each, and radios that take a tick. SciPy moves the bodies."""

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.control import Controller, Inputs
from consensus_ros.control.reports import NO_REVERSE
from consensus_ros.numerics.arrays import ALL


def alone(now, quaternion=(0, 0, 0, 1), **inputs):
    """The inputs of one robot that hears no neighbour."""
    return Inputs(attitudes=(ALL, np.array([[now, *quaternion]], dtype=float)), **inputs)


def arriving(rows):
    """For `Inputs.reports` or `Inputs.relatives`: a row on every link, or else nothing."""
    return lambda _: None if rows is None else (ALL, np.array(rows))


class Pair:
    """Two robots under `sensing: relative`, whose clocks a test sets."""

    def __init__(self, **keys):
        self.scenario = make_scenario(**{"robots": 2, "graph": "ring", **keys})
        self.controllers = [Controller(self.scenario.control, np.array([k])) for k in (0, 1)]
        self.restart_bodies()

    def restart_bodies(self):
        self.attitudes = Rotation.from_quat(self.scenario.initial)
        self._sent = [None, None]

    @property
    def apart(self):
        return (self.attitudes[0].inv() * self.attitudes[1]).magnitude()

    def run(self, start, seconds):
        """The commands of each tick."""
        return np.array([self.tick(start + step / 50) for step in range(round(50 * seconds))])

    def tick(self, now):
        outputs = [
            robot.tick(now, self._inputs(now, k)) for k, robot in enumerate(self.controllers)
        ]
        self._sent = [output.reports for output in outputs]
        commands = np.array([output.commands[0] for output in outputs])
        self.attitudes *= Rotation.from_rotvec(commands / 50)
        return commands

    def _inputs(self, now, k):
        seen = (self.attitudes[k].inv() * self.attitudes[1 - k]).as_quat()
        return alone(
            now,
            self.attitudes[k].as_quat(),
            reports=arriving(self._heard(self._sent[1 - k])),
            relatives=arriving([[now, *seen]]),
        )

    def _heard(self, reports):
        if reports is None:
            return None
        layout = self.controllers[0].layout
        row = reports.table.copy()
        if reports.flows is not None:
            row[:, layout.flow] = reports.flows
        if not layout.is_plain:
            row[:, layout.reverse] = NO_REVERSE if reports.offsets is None else reports.offsets
        return row
