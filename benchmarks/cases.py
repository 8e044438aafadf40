"""The cases of the table of real sensors, slow bodies and long graphs, and how each is measured."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import Result, Simulation, load_scenario, make_scenario

DEGREE = math.radians(1)
RING = {"robots": 8, "graph": "ring", "sensor_noise": 0.005, "stop_early": False, "duration": 24}
ONE_WAY = {"kind": "ring", "directed": True}
LEVEL = {"rpy_deg": [0, 0, 0]}
SETTLED = 10.0
"""The seconds at the end of a run in which its error and its turning are measured."""

Keys = dict[str, Any]


class Case(NamedTuple):
    name: str
    keys: Keys
    measure: Callable[[Keys], list[float]]
    targets: dict[str, float]
    """For the median of each figure that `measure` gives."""

    def figures(self, space: str, seed: int) -> list[float]:
        return self.measure(RING | self.keys | {"space": space, "seed": seed})


def run(keys: Keys) -> Result:
    return Simulation(make_scenario(**keys)).run()


def turns(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return (Rotation.from_quat(before).inv() * Rotation.from_quat(after)).magnitude()


def late_error(result: Result) -> float:
    return float(result.errors[result.times >= result.times[-1] - SETTLED].max())


def turning(result: Result) -> float:
    """The robots' mean net turn over 2 s windows, in rad/s."""
    ends = np.searchsorted(result.times, result.times[-1] - np.arange(0, SETTLED + 1, 2))
    states = result.states[ends]
    return float(turns(states[:-1].reshape(-1, 4), states[1:].reshape(-1, 4)).mean() / 2)


def at_rest(keys: Keys) -> list[float]:
    result = run(keys)
    return [late_error(result), turning(result)]


def settles(keys: Keys) -> list[float]:
    result = run(keys)
    return [late_error(result), turning(result), result.times[result.errors > 0.03].max()]


def seconds(keys: Keys) -> list[float]:
    result = run(keys | {"sensor_noise": 0, "stop_early": True})
    return [math.inf if result.time is None else result.time]


def mean_moves(keys: Keys) -> list[float]:
    result = run(keys)
    space = result.scenario.space
    means = [space.manifold.mean(space.points(s)) for s in result.states[result.times >= 10][::25]]
    return [space.manifold.angle(np.array(means), means[0]).max()]


def others_turn(keys: Keys, upset: Callable[[Simulation, int, float], None]) -> list[float]:
    """In degrees, in the 12 s after one robot is upset. The seed chooses that robot."""
    simulation = Simulation(make_scenario(**keys))
    robot = keys["seed"] % 8
    for _ in range(500):
        before = simulation.step().states
    worst = np.zeros(8)
    for step in range(600):
        upset(simulation, robot, step / 50)
        worst = np.maximum(worst, turns(before, simulation.step().states))
    return [np.delete(worst, robot).max() / DEGREE]


def yawed(attitude: np.ndarray, degrees: float) -> np.ndarray:
    return (
        Rotation.from_euler("z", degrees, degrees=True) * Rotation.from_quat(attitude)
    ).as_quat()


def reset_imu(simulation: Simulation, robot: int, time: float) -> None:
    if time == 0:
        simulation.world.frames[robot] = yawed(simulation.world.frames[robot], 50)


def flip_pose(simulation: Simulation, robot: int, time: float) -> None:
    world = simulation.world
    attitudes = type(world).attitudes(world)
    attitudes[robot] = yawed(attitudes[robot], 90 * (time % 1 < 0.5))
    world.attitudes = lambda: attitudes


def against_two_way(keys: Keys) -> list[float]:
    """The time to 0.02, over that of the same swarm in full sight."""
    keys |= {"tolerance": 0.02, "stop_early": True, "duration": 60}
    times = [run(keys | sight).time or math.inf for sight in ({}, {"visibility": "all"})]
    return [times[0] / times[1]]


def blind(keys: Keys) -> list[float]:
    simulation = Simulation(make_scenario(**keys))
    result = simulation.run()
    down = np.count_nonzero(~simulation.pipeline.neighbours.offsets.usable)
    return [result.errors[result.times > 10].max(), down]


def slews(keys: Keys) -> list[float]:
    """The time over that of the longest bang-bang slew, and the worst overshoot in degrees."""
    result = run(keys)
    space = result.scenario.space
    angle = space.manifold.angle
    points = np.array([space.points(states) for states in result.states[::5]])
    left = np.array([angle(sample, points[-1]) for sample in points])
    bang_bang = 2 * math.sqrt(left[0].max() / keys["max_angular_acceleration"])
    overshoot = (left - np.minimum.accumulate(left))[np.minimum.accumulate(left) < DEGREE].max()
    return [(result.time or math.inf) / bang_bang, overshoot / DEGREE]


def follows(keys: Keys) -> list[float]:
    return [late_error(run(keys))]


def steps(keys: Keys) -> list[float]:
    """The seconds from a step of 3 rad until all are within 0.02 of it."""
    keys |= {
        "events": [{"at": 0, "reference": LEVEL}, {"at": 8, "reference": {"rpy_deg": [0, 0, 172]}}]
    }
    return [(run(keys | {"tolerance": 0.02, "duration": 16}).time or math.inf) - 8]


def cases() -> Iterator[Case]:
    def rest(name: str, keys: Keys, error: float) -> Case:
        return Case(name, keys, at_rest, {"error": error, "turning": 0.003})

    skewed = {"sensor_mount_error": DEGREE}
    clean = 0.01
    yield rest("clean", {}, clean)
    yield rest("mounts 1° off", skewed, 0.03)
    yield rest("mounts 3° off", {"sensor_mount_error": 3 * DEGREE}, 0.08)
    yield rest("mounts 1° off, one-way ring", skewed | {"graph": ONE_WAY}, 0.06)
    demo = skewed | {"graph": load_scenario("demo").given["graph"], "duration": 70}
    yield Case("mounts 1° off, the demo's graph", demo, mean_moves, {"mean moves": 0.1})
    yield rest("5 % outliers", {"sensor_outliers": 0.05}, 0.015)
    yield rest("20 % outliers", {"sensor_outliers": 0.2}, 0.02)
    flips = {"share": 0.1, "angle": 30 * DEGREE, "fixed_axis": True, "links": [[0, 1]]}
    yield rest("10 % of one link's flip by 30°", {"sensor_outliers": flips}, clean)
    everything = skewed | {"sensor_outliers": 0.05, "network": {"loss": 0.3, "delay": 0.1}}
    targets = {"error": 0.03, "turning": 0.003, "seconds": 8}
    yield Case("1° mounts, 5 % outliers, 30 % loss, 100 ms", everything, settles, targets)
    for late in (1, 2):
        delay = {"sensor_delay": {"relative": late, "robots": [1]}}
        yield rest(f"one camera {late} s late", delay, clean)
    turned = {"others turn (°)": 1}
    yield Case("an IMU resets by 50°", {}, partial(others_turn, upset=reset_imu), turned)
    flipping = partial(others_turn, upset=flip_pose)
    yield Case("a shared pose jumps by 90°", {"sensing": "shared"}, flipping, turned)
    for goal in ("synchronize", "balance"):
        keys = {"visibility": ONE_WAY, "goal": goal}
        yield Case(f"one end sees, {goal}", keys, against_two_way, {"time / two-way": 1.1})
    nothing = {"kind": "edges", "edges": []}
    sight = {"kind": "sequence", "graphs": ["ring", nothing], "dwell": [10, 61]}
    keys = {"visibility": sight, "sensor_drift": 0.0002, "duration": 70}
    yield Case("no sight for 60 s, with drift", keys, blind, {"error": 0.03, "links down": 0})
    body = {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.1}
    keys = {"body": body, "max_angular_acceleration": 0.1, "duration": 20}
    yield Case("bodies of 0.1 rad/s²", keys, slews, {"time / bang-bang": 1.3, "overshoot (°)": 1})
    for count, graph in [(100, "ring"), (50, "path")]:
        yield Case(
            f"a {graph} of {count}", {"robots": count, "graph": graph}, seconds, {"seconds": 10}
        )
    for count in (8, 32, 128):
        graph = {"kind": "random", "directed": True, "probability": 2 / (count - 1), "dwell": 0.5}
        keys = {"robots": count, "graph": graph}
        yield Case(f"random digraphs of {count}", keys, seconds, {"seconds": 4.7})

    yield Case("a leader's reference steps by 3 rad", {"leaders": [3]}, steps, {"seconds": 4.7})
    turns = {"leaders": [3], "events": [{"at": 0, "reference": LEVEL, "rate": [0, 0, 0.2]}]}
    yield Case("it turns at 0.2 rad/s", turns, follows, {"error": 0.03})
    lossy = turns | {"network": {"loss": 0.3, "delay": 0.1}}
    yield Case("the same, with 30 % loss and 100 ms", lossy, follows, {"error": 0.05})
