"""Simulations in which one robot's sensor or body goes wrong. SciPy does the arithmetic."""

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario

FRD = Rotation.from_euler("x", 180, degrees=True)
NED = Rotation.from_rotvec(np.pi * np.array([1, 1, 0]) / 2**0.5)
QUARTER = Rotation.from_euler("z", 90, degrees=True)


class Bodies:
    """Each gives `gain` times its command after a `lag`, and is turned by `push` besides.

    It ignores a command under `dead_band`, and turns no faster than `top_speed`.
    """

    def __init__(self, count, gain=1.0, lag=0.0, dead_band=0.0, top_speed=np.inf):
        self.dead_band = dead_band
        self.top_speed = top_speed
        self.gains = np.full((count, 3), gain)
        self.lag = lag
        self.rates = np.zeros((count, 3))
        self.push = np.zeros((count, 3))
        self.travelled = np.zeros(count)

    def advance(self, states, commands, dt):
        speeds = np.linalg.norm(commands, axis=1, keepdims=True) + 1e-30
        commands = commands * (speeds >= self.dead_band) * np.minimum(self.top_speed / speeds, 1)
        self.rates += (self.gains * commands - self.rates) * min(dt / (self.lag + 1e-9), 1)
        turns = (self.rates + self.push) * dt
        self.travelled += np.linalg.norm(turns, axis=1)
        return (Rotation.from_quat(states) * Rotation.from_rotvec(turns)).as_quat()


class Rig:
    """Three robots, unless the keys say otherwise. `fault` is that of robot `faulty`, or None."""

    def __init__(self, fault=None, faulty=1, gain=1.0, lag=0.0, drive=None, **keys):
        keys = {"robots": 3, "graph": "ring", "sensor_noise": 0.003, "duration": "forever", **keys}
        scenario = make_scenario(**keys, stop_early=False)
        self.fault = fault
        self.faulty = faulty
        self.bodies = Bodies(len(scenario.robots), gain, lag, **drive or {})
        is_kinematic = scenario.body.kind == "kinematic"
        self.simulation = Simulation(scenario, body=self.bodies if is_kinematic else None)
        self.frame = None
        self.ever_stopped = set()
        self._gain = gain
        self._held = None
        self._true_attitudes = self.simulation.world.attitudes
        self.simulation.world.attitudes = self._attitudes

    def run(self, seconds, until=lambda frame: False):
        for _ in range(round(seconds * self.simulation.scenario.rate)):
            self.bodies.gains[self.faulty] = np.multiply(self._gain, self.fault != "deaf")
            self.frame = self.simulation.step()
            self.ever_stopped |= set(self.frame.stopped)
            if until(self.frame):
                break
        return self.frame

    @property
    def warnings(self):
        return " ".join(self.simulation.evaluator.result().warnings)

    def _attitudes(self):
        attitudes = self._true_attitudes().copy()
        if self.fault == "swapped":
            attitudes[[self.faulty, self.faulty + 1]] = attitudes[[self.faulty + 1, self.faulty]]
        if self.fault in (None, "deaf", "swapped"):
            self._held = Rotation.from_quat(attitudes[self.faulty])
            return attitudes
        true = Rotation.from_quat(attitudes[self.faulty])
        if self.fault != "frozen" or self._held is None:
            self._held = true
        time = self.frame.time if self.frame else 0
        wrong = {
            "frozen": lambda: self._held,
            "ned": lambda: NED * true * FRD,
            "turned": lambda: true * Rotation.from_rotvec(np.pi / 2 * np.array([0.6, 0.8, 0])),
            "runaway": lambda: Rotation.from_rotvec([0, 0, 0.3 * time]) * true,
            "jumping": lambda: QUARTER * true if time % 1 < 0.5 else true,
        }
        attitudes[self.faulty] = wrong.get(self.fault, lambda: true)().as_quat()
        return attitudes
