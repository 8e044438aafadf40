"""Whether the motion check spares healthy robots, stops faulty ones, and gives advice that helps.

docs/safety.md describes the method. Every figure is taken from the robots' true attitudes.
"""

import argparse
import math
import random
import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import flawed_robots
import numpy as np
import yaml
from flawed_robots import FAULTS, Drives, Robot, Sensors, between
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario
from targets import row

SIZE = 10
"""Drawn robots in a fleet. Each hears only robot 0, which is perfect and holds still."""
STEP = 60.0
"""When robot 0 leads a healthy fleet to a new attitude."""
SPINNING = 0.15
"""rad/s, as a mean over 2 s. A faulty robot that turns faster is spinning."""
GAZEBO = 25
"""One fleet in so many is on Gazebo's wheels."""


class Run(NamedTuple):
    """Each array has a row for each tick, and a column for each drawn robot."""

    times: np.ndarray
    attitudes: np.ndarray
    commands: np.ndarray
    stopped: np.ndarray
    errors: np.ndarray
    """The true angle to robot 0. It has no rows, since it is the median over the last 30 s."""
    warnings: list[str]


def fleet_keys(chance: random.Random, seed: int, on_wheels: bool) -> dict[str, Any]:
    law = chance.choice(["resilient"] * 7 + ["estimator", "gradient", "vicsek"])
    gain = between(chance, 0.3, 6)
    return {
        "robots": SIZE + 1,
        "graph": {"kind": "edges", "directed": True, "edges": [[0, k + 1] for k in range(SIZE)]},
        "space": "heading"
        if on_wheels
        else chance.choice(["heading"] * 3 + ["so3"] * 2 + ["pointing"]),
        "sensing": chance.choice(["shared", "relative"]),
        "law": {"kind": law, **({"alpha": gain / 2} if law == "gradient" else {"gamma": gain})},
        "max_angular_velocity": between(chance, 0.3, 1 if on_wheels else 2),
        "rate": 20 if on_wheels else chance.choice([10, 20, 50]),
        "sensor_noise": 0 if chance.random() < 0.15 else between(chance, 0.0005, 0.02),
        "body": {"kind": "gazebo", "model": "diff_drive"} if on_wheels else "kinematic",
        "leaders": [0] if law == "resilient" else [],
        "duration": "forever",
        "stop_early": False,
        "seed": seed,
    }


def with_step(keys: dict[str, Any], chance: random.Random, at: float) -> dict[str, Any]:
    """Only the default law follows a reference."""
    tilt = 60 * (keys["space"] != "heading")
    angles = [[chance.uniform(-tilt, tilt), chance.uniform(-tilt, tilt), chance.uniform(-180, 180)]]
    events = [(0, [0, 0, 0]), (at, *angles)] if keys["leaders"] else []
    return keys | {"events": [{"at": t, "reference": {"rpy_deg": rpy}} for t, rpy in events]}


def run(keys: dict[str, Any], robots: list[Robot], seconds: float, faults_begin: float) -> Run:
    """The drives sit between the commands and the scenario's own body, which may be Gazebo's."""
    scenario = make_scenario(**keys)
    drives = Drives([Robot(), *robots], keys["space"], keys["seed"])
    drives.faults_begin = faults_begin
    sensors = Sensors(drives, keys["sensor_noise"], keys["seed"])
    with closing(Simulation(scenario)) as simulation:
        world = simulation.world
        advance, attitudes = world.advance, world.attitudes
        world.advance = lambda commands, dt: advance(drives.rates(commands, dt), dt)
        world.attitudes = lambda: sensors.read(attitudes())
        simulation.evaluator.warn = lambda subject, text: said.setdefault(subject, text)
        said: dict[str, str] = {}
        frames = [simulation.step() for _ in range(round(seconds * scenario.rate))]
    late = [scenario.space.points(frame.states) for frame in frames[-30 * keys["rate"] :: 10]]
    return Run(
        np.array([frame.time for frame in frames]),
        np.array([frame.states[1:] for frame in frames]),
        np.array([frame.commands[1:] for frame in frames]),
        np.array([[k + 1 in frame.stopped for k in range(SIZE)] for frame in frames]),
        np.median([scenario.space.manifold.angle(points[1:], points[0]) for points in late], 0),
        list(said.values()),
    )


def turns(attitudes: np.ndarray, ticks: int = 1) -> np.ndarray:
    """The angle between each two of one robot's attitudes that are so many ticks apart."""
    rotations = Rotation.from_quat(attitudes)
    return (rotations[:-ticks].inv() * rotations[ticks:]).magnitude()


def advised(warnings: list[str]) -> dict[str, dict[str, float]]:
    per_robot: dict[str, dict[str, float]] = {}
    for text in re.findall(r"per_robot: (\{.*?\}\})", " ".join(warnings)):
        for name, keys in yaml.safe_load(text).items():
            per_robot.setdefault(name, {}).update(keys)
    withdrawn = [text.split()[0] for text in warnings if "set none of the keys" in text]
    return {name: keys for name, keys in per_robot.items() if name not in withdrawn}


def healthy_fleet(seed: int, on_wheels: bool) -> list[dict[str, Any]]:
    chance = random.Random(f"healthy {seed}")
    keys = with_step(fleet_keys(chance, seed, on_wheels), chance, STEP)
    draw = partial(flawed_robots.healthy_robot, chance, keys["space"], keys["max_angular_velocity"])
    robots = [draw() for _ in range(SIZE)]
    first = run(keys, robots, 2 * STEP, math.inf)
    advice = advised(first.warnings)
    second = run(keys | {"per_robot": advice}, robots, 2 * STEP, math.inf) if advice else first
    last = -round(5 * keys["rate"])

    def swing(result: Run, k: int) -> float:
        rotations = Rotation.from_quat(result.attitudes[last:, k])
        return float((rotations[0].inv() * rotations).magnitude().max())

    return [
        {
            "stopped": first.stopped[:, k].any(),
            "error": first.errors[k],
            "swing": swing(first, k),
            "swings": swing(first, k) > 0.1,
            "better": second.errors[k] < first.errors[k] - 0.05,
            "advised": f"robot_{k + 1}" in advice,
            "worse": (second.stopped[:, k].any() and not first.stopped[:, k].any())
            or second.errors[k] > first.errors[k] + 0.05,
            "about": (seed, k + 1, robot, [w for w in first.warnings if f"robot_{k + 1} " in w]),
        }
        for k, robot in enumerate(robots)
    ]


def faulty_fleet(seed: int, on_wheels: bool) -> list[dict[str, Any]]:
    chance = random.Random(f"faulty {seed}")
    keys = fleet_keys(chance, seed, on_wheels)
    begin = chance.choice([0, 30]) if keys["leaders"] else 0
    keys = with_step(keys, chance, begin + chance.choice([5, 20]))
    faults = [chance.choice(FAULTS[:-1]) for _ in range(SIZE)]
    if keys["sensing"] == "shared" and chance.random() < 0.5:  # only a tracker can swap two
        faults[:2] = ["swapped"] * 2
    speed = keys["max_angular_velocity"]
    robots = [flawed_robots.faulty_robot(chance, keys["space"], speed, fault) for fault in faults]
    result = run(keys, robots, begin + 50, begin)
    after = result.times >= begin
    window = round(2 * keys["rate"])
    outcomes = []
    for k, robot in enumerate(robots):
        attitudes, stopped = result.attitudes[after, k], result.stopped[after, k]
        end = int(np.argmax(stopped)) if stopped.any() else len(stopped)
        seconds = result.commands[after, k].reshape(-1, keys["rate"], 3).mean(axis=1)
        resting = np.flatnonzero([True, *(turns(attitudes, window) <= 2 * SPINNING), True])
        outcomes.append(
            {
                "fault": robot.fault,
                "commanded": stopped.any() or np.linalg.norm(seconds, axis=1).sum() > math.pi / 2,
                "stopped": stopped.any(),
                "travel": turns(attitudes)[:end].sum(),
                "spin": (np.diff(resting).max() - 1) / keys["rate"],
                "rejoined": stopped.any() and not stopped[end:].all(),
                "about": (
                    seed,
                    k + 1,
                    robot,
                    [w for w in result.warnings if f"robot_{k + 1} was" in w],
                ),
            }
        )
    return outcomes


def draw_all(fleet: Any, options: argparse.Namespace) -> list[dict[str, Any]]:
    seeds = range(options.first, options.first + options.fleets)
    on_wheels = [not options.no_gazebo and seed % GAZEBO == 0 for seed in seeds]
    with ProcessPoolExecutor() as pool:
        return [robot for robots in pool.map(fleet, seeds, on_wheels) for robot in robots]


def report_healthy(robots: list[dict[str, Any]]) -> None:
    errors = [robot["error"] for robot in robots]
    advised = [robot for robot in robots if robot["advised"]]
    row(f"of {len(robots)} healthy robots, % ever stopped", percent(robots, "stopped"), most=0.5)
    row("their median distance from the goal in the end, rad", np.median(errors))
    row("that within which 99 % are, rad", np.percentile(errors, 99))
    row("% that still move by over 0.1 rad in the last 5 s", percent(robots, "swings"))
    row(f"of {len(advised)} that got advice, % better for it", percent(advised, "better"))
    row(f"of {len(advised)} that got advice, % worse for it", percent(advised, "worse"), most=0)


def report_faulty(robots: list[dict[str, Any]]) -> None:
    idle = [robot for robot in robots if not robot["commanded"]]
    row("faulty robots left out: never stopped, and commanded under a quarter turn", len(idle))
    robots = [robot for robot in robots if robot["commanded"]]
    for robot in robots:
        robot["caught"] = robot["stopped"] and robot["travel"] < math.pi
    name = f"of {len(robots)} faulty robots that were commanded, % stopped within half a turn"
    row(name, percent(robots, "caught"), least=99)
    for fault in FAULTS:
        alike = [robot for robot in robots if robot["fault"] == fault]
        row(f"the same, of {len(alike)} with: {fault}", percent(alike, "caught"))
    row("% stopped at all", percent(robots, "stopped"))
    row("% that rejoined", percent(robots, "rejoined"))
    row("the longest that one spun, s", max(robot["spin"] for robot in robots), most=10)


def percent(robots: list[dict[str, Any]], key: str) -> float:
    return 100 * sum(bool(robot[key]) for robot in robots) / max(len(robots), 1)


def main() -> None:
    kinds = {"healthy": (healthy_fleet, report_healthy), "faulty": (faulty_fleet, report_faulty)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=kinds)
    parser.add_argument("--fleets", type=int, default=100, help=f"of {SIZE} robots each")
    parser.add_argument("--first", type=int, default=10_000, help="it was tuned on lower seeds")
    parser.add_argument("--no-gazebo", action="store_true")
    parser.add_argument("--verbose", action="store_true", help="list each robot that is a miss")
    options = parser.parse_args()
    for kind, (fleet, report) in kinds.items():
        if options.only in (None, kind):
            robots = draw_all(fleet, options)
            report(robots)
            for robot in robots if options.verbose else ():
                is_stopped = kind == "healthy" and robot["stopped"]
                if is_stopped or robot.get("worse") or not robot.get("caught", True):
                    print(robot)


if __name__ == "__main__":
    main()
