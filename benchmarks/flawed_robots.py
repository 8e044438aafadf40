"""Robots with flawed drives and faulty sensors, drawn by chance. They share no code with ours."""

import math
import random
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

AXES = {"heading": [0, 0, 1], "pointing": [0, 1, 1], "so3": [1, 1, 1]}
FRD = Rotation.from_euler("x", 180, degrees=True)
NED = Rotation.from_rotvec(np.pi * np.array([1, 1, 0]) / 2**0.5)
FAULTS = [
    "frozen",
    "frozen with noise",
    "deaf",
    "NED and FRD",
    "mounted askew",
    "reversed command",
    "inverse quaternion",
    "wxyz",
    "runaway gyro",
    "jumping",
    "swapped",
]


def between(chance: random.Random, least: float, most: float) -> float:
    """Each factor of two is as likely as the next."""
    return math.exp(chance.uniform(math.log(least), math.log(most)))


def direction(chance: random.Random, space: str) -> np.ndarray:
    vector = np.array([chance.gauss(0, 1) for _ in range(3)]) * AXES[space]
    return vector / np.linalg.norm(vector)


@dataclass
class Robot:
    """The defaults are those of a perfect robot. Speeds are in rad/s, and times in seconds."""

    scale: Any = 1.0
    lag: float = 0.0
    delay: float = 0.0
    dead_band: float = 0.0
    top_speed: float = math.inf
    acceleration: float = math.inf
    bias: np.ndarray = field(default_factory=lambda: np.zeros(3))
    sway: float = 0.0
    """The deviation in rad of a slow random motion, as in a hover."""
    grabbed: tuple[float, float] = (0.0, 0.0)
    """Between these times, a person or a wall turns it at `forced`, whatever it is commanded."""
    forced: np.ndarray = field(default_factory=lambda: np.zeros(3))
    fault: str = ""
    mount: Rotation = field(default_factory=Rotation.identity)
    runaway: np.ndarray = field(default_factory=lambda: np.zeros(3))


def flawed_drive(chance: random.Random, max_speed: float) -> Robot:
    def sometimes(share: float, value: float, otherwise: float = 0.0) -> float:
        return value if chance.random() < share else otherwise

    scales = [chance.uniform(0.5, 1.5) for _ in range(3)]
    return Robot(
        scale=np.array(scales) if chance.random() < 0.3 else scales[0],
        lag=sometimes(0.7, chance.uniform(0, 0.3)),
        delay=sometimes(0.3, chance.uniform(0, 1)),
        dead_band=sometimes(0.4, chance.uniform(0, min(0.5, 0.8 * max_speed))),
        top_speed=sometimes(0.2, between(chance, 0.1, 1), math.inf),
        acceleration=sometimes(0.25, between(chance, 0.1, 5), math.inf),
    )


def healthy_robot(chance: random.Random, space: str, max_speed: float) -> Robot:
    robot = flawed_drive(chance, max_speed)
    if chance.random() < 0.25:
        most = min(0.15, 0.6 * min(robot.top_speed, max_speed * np.min(robot.scale)))
        robot.bias = chance.uniform(0, most) * direction(chance, space)
    if chance.random() < 0.15:
        robot.sway = between(chance, 0.001, 0.005)
    if chance.random() < 0.3:
        start = chance.uniform(0, 35)
        robot.grabbed = start, start + chance.uniform(0.5, 3)
        robot.forced = chance.choice([0, chance.uniform(0.2, 1)]) * direction(chance, space)
    return robot


def faulty_robot(chance: random.Random, space: str, max_speed: float, fault: str) -> Robot:
    robot = flawed_drive(chance, max_speed)
    robot.fault = fault
    robot.runaway = chance.uniform(0.3, 1) * direction(chance, space)
    # A robot that only yaws cannot notice a mount unless that tips its z axis to the horizon.
    axis = direction(chance, "so3") * ([1, 1, 1] if space == "so3" else [1, 1, 0])
    angle = chance.uniform(60 if space == "so3" else 90, 180)
    robot.mount = Rotation.from_rotvec(math.radians(angle) * axis / np.linalg.norm(axis))
    return robot


class Drives:
    """From commands to the rates at which the robots really turn."""

    def __init__(self, robots: list[Robot], space: str, seed: int) -> None:
        self.robots = robots
        self.time = 0.0
        self.faults_begin = math.inf
        self._axes = np.array(AXES[space])
        self._chance = np.random.default_rng(seed)
        self._commands: deque[np.ndarray] = deque(maxlen=200)
        self._rates = np.zeros((len(robots), 3))
        self._swayed = np.zeros((len(robots), 3))
        self._each = {
            name: np.array([np.broadcast_to(getattr(robot, name), 3) for robot in robots])
            for name in "scale lag dead_band top_speed acceleration bias sway forced".split()  # noqa: SIM905
        }

    def rates(self, commands: np.ndarray, dt: float) -> np.ndarray:
        each = self._each
        self._commands.appendleft(commands)
        ticks = [round(robot.delay / dt) for robot in self.robots]
        known = len(self._commands)
        wanted = np.array(
            [self._commands[t][k] if t < known else [0] * 3 for k, t in enumerate(ticks)]
        )
        wanted = wanted * each["scale"] * (_norms(wanted) >= each["dead_band"])
        wanted *= np.minimum(each["top_speed"] / (_norms(wanted) + 1e-12), 1)
        if self.time >= self.faults_begin:
            signs = [{"deaf": 0, "reversed command": -1}.get(r.fault, 1) for r in self.robots]
            wanted *= np.array(signs)[:, None]
        change = (wanted - self._rates) * np.minimum(dt / (each["lag"] + 1e-9), 1)
        self._rates += np.clip(change, -each["acceleration"] * dt, each["acceleration"] * dt)
        kicks = self._chance.normal(size=commands.shape) * self._axes * math.sqrt(2 * dt)
        sway = each["sway"] * kicks - self._swayed * dt
        self._swayed += sway
        grabbed = np.array([[r.grabbed[0] <= self.time < r.grabbed[1]] for r in self.robots])
        self._rates *= ~grabbed
        self.time += dt
        return np.where(grabbed, each["forced"], self._rates + each["bias"] + sway / dt)


def _norms(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=1, keepdims=True)


class Sensors:
    """From the attitudes that sound sensors would give, to those that these robots' give."""

    def __init__(self, drives: Drives, noise: float, seed: int) -> None:
        self._drives = drives
        self._noise = noise
        self._chance = np.random.default_rng(seed)
        self._held: np.ndarray | None = None
        swapped = [k for k, robot in enumerate(drives.robots) if robot.fault == "swapped"]
        self._partners = {k: swapped[i ^ 1] for i, k in enumerate(swapped)}

    def read(self, sound: np.ndarray) -> np.ndarray:
        seconds = self._drives.time - self._drives.faults_begin
        if seconds < 0:
            return sound
        self._held = sound.copy() if self._held is None else self._held
        read = sound.copy()
        for k, robot in enumerate(self._drives.robots):
            read[k] = self._read(k, robot, sound, seconds)
        return read

    def _read(self, k: int, robot: Robot, sound: np.ndarray, seconds: float) -> np.ndarray:
        match robot.fault:
            case "frozen":
                return self._held[k]
            case "frozen with noise":
                noise = Rotation.from_rotvec(self._chance.normal(0, self._noise, 3))
                return (Rotation.from_quat(self._held[k]) * noise).as_quat()
            case "NED and FRD":
                return (NED * Rotation.from_quat(sound[k]) * FRD).as_quat()
            case "mounted askew":
                return (Rotation.from_quat(sound[k]) * robot.mount).as_quat()
            case "inverse quaternion":
                return sound[k] * [-1, -1, -1, 1]
            case "wxyz":
                return np.roll(sound[k], 1)
            case "runaway gyro":
                drift = Rotation.from_rotvec(robot.runaway * seconds)
                return (drift * Rotation.from_quat(sound[k])).as_quat()
            case "jumping" if seconds % 1 < 0.5:
                return (Rotation.from_rotvec([0, 0, 1.5]) * Rotation.from_quat(sound[k])).as_quat()
            case "swapped":
                return sound[self._partners[k]]
        return sound[k]
