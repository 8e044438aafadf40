"""Attitudes that are stamped by another clock than the agents': a simulator's, or a robot's own."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.commissioning.diagnosis import Diagnosis, Graph, Heard
from consensus_ros.control import Controller, Inputs, Mode
from consensus_ros.numerics.arrays import ALL

WALL = 1.8e9
LAB = {"robots": ["a"], "graph": "ring", "space": "heading", "sensing": "shared"}


def follow(pace, stamp, frozen=False, seconds=40):
    """A leader turns to 170°, in a world that runs at `pace`. Gives the angle and what was said."""
    controller = Controller(make_scenario(**LAB, leaders=["a"]).control, np.array([0]))
    reference = Rotation.from_euler("z", 170, degrees=True).as_quat().tolist()
    angle, said = 0.0, set()
    for step in range(50 * seconds):
        now = WALL + step / 50
        attitude = Rotation.from_euler("z", 0 if frozen else angle).as_quat()
        attitudes = ALL, np.array([[stamp(step / 50), *attitude]])
        outputs = controller.tick(now, Inputs(attitudes, references={0: [now, *reference]}))
        angle += pace * outputs.commands[0, 2] / 50
        said |= {fault.text for fault in outputs.health.faults} | set(outputs.stops.values())
    return np.degrees(angle), said


@pytest.mark.parametrize("pace", [0.1, 0.15, 0.5, 3])
def test_a_simulators_clock_is_named_and_its_robot_is_not_stopped(pace):
    angle, (text,) = follow(pace, lambda time: 5 + pace * time)
    assert angle == pytest.approx(170, abs=1)
    assert f"advance at {pace} times" in text
    assert text.endswith("set clock: simulated.")


def test_a_body_that_takes_time_to_start_is_not_tested_for_its_simulators_slowness():
    controller = Controller(make_scenario(**LAB, leaders=["a"]).control, np.array([0]))
    angle = rate = 0.0
    for step in range(1500):
        now, dt = WALL + step / 50, 0.12 / 50
        attitudes = ALL, np.array([[5 + step * dt, 0, 0, np.sin(angle / 2), np.cos(angle / 2)]])
        outputs = controller.tick(now, Inputs(attitudes, references={0: [now, 0, 0, 0.8, 0.6]}))
        assert outputs.modes == (Mode.RUNNING,)
        rate += np.clip(outputs.commands[0, 2] - rate, -3 * dt, 3 * dt)
        angle += rate * dt
    assert angle == pytest.approx(2 * np.arctan2(0.8, 0.6), abs=0.02)


def test_a_frozen_sensor_is_stopped_as_soon_whatever_its_stamps():
    honest, _ = follow(1, lambda time: WALL + time, frozen=True, seconds=10)
    angle, said = follow(1, lambda time: 5 + 0.001 * time, frozen=True, seconds=10)
    assert angle == honest < 100
    assert any("did not change at all" in text for text in said)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda time: 900 + time,
        lambda time: 900 + time + 1e6 * (time > 5),
        lambda time: 900 + time - 800 * (time > 5),
        lambda time: 900 + time + 0.08 * np.sin(1e4 * time),
        lambda time: 900,
    ],
    ids=["since its boot", "stepped forward", "stepped back", "with jitter", "never advanced"],
)
def test_a_real_robots_own_clock_is_not_taken_for_a_simulators(stamp):
    assert follow(1, stamp, seconds=20) == (pytest.approx(170, abs=1), set())


@pytest.mark.parametrize(
    ("pace", "has_clock", "key", "mends"),
    [
        (0.15, True, "wall", ["clock: simulated"]),
        (
            0.03,
            False,
            "wall",
            ["clock: simulated  # if the robots are simulated; and publish /clock"],
        ),
        (1, True, "wall", ["clock: simulated"]),
        (1, False, "wall", []),
        (6.7, True, "simulated", ["# start its driver with use_sim_time"]),
        (1, False, "simulated", ["# publish /clock, or set clock: wall"]),
    ],
)
def test_the_doctor_names_the_clock_and_nothing_else(pace, has_clock, key, mends):
    stamps = np.arange(0, 4 * pace, 0.02)
    rows = [[WALL + stamp / pace, 5 + stamp, 0, 0, 0, 1] for stamp in stamps]
    graph = Graph({"/clock": "Clock"} if has_clock else {}, {"/a/cmd_vel": "Twist"})
    scenario = make_scenario(**LAB, body="external", clock=key)
    heard = Heard("/a/attitude", "QuaternionStamped", rows)
    (line,) = Diagnosis(scenario, graph, [heard], [Heard("/a/cmd_vel", "Twist")], {}).robots()
    assert [fault.mend for fault in line.faults] == mends
    assert line.facts["delay"] is None


def test_the_doctor_suspects_a_pause_when_a_simulators_robot_is_silent():
    graph = Graph({"/clock": "Clock", "/a/attitude": "Odometry"}, {"/a/cmd_vel": "Twist"})
    topics = [Heard("/a/attitude", "Odometry")], [Heard("/a/cmd_vel", "Twist")]
    (line,) = Diagnosis(make_scenario(**LAB, body="external"), graph, *topics, {}).robots()
    assert "may be paused" in line.faults[0].text
