"""A link whose measurements cannot be right is left out, and no sensor is blamed without cause."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cases import turns
from faulty import QUARTER, Rig
from support import spread


def spoil_link(rig, sender, receiver, spoil):
    measure = rig.simulation.world.relatives

    def relatives(senders, receivers):
        seen = measure(senders, receivers)
        for link in np.flatnonzero((senders == sender) & (receivers == receiver)):
            seen[link] = spoil(seen[link])
        return seen

    rig.simulation.world.relatives = relatives


def askew(seen):
    return (Rotation.from_quat(seen) * QUARTER).as_quat()


def turned_by_hand():
    """A swarm whose links come and go, and one of whose robots has turned without its odometry."""
    graph = {"kind": "random", "directed": True, "probability": 0.3, "dwell": [0.25, 0.75]}
    rig = Rig(robots=6, space="heading", graph=graph, network={"loss": 0.3})
    rig.run(5)
    world = rig.simulation.world
    world.states[2] = (QUARTER * Rotation.from_quat(world.states[2])).as_quat()
    world.frames[2] = (Rotation.from_quat(world.frames[2]) * QUARTER.inv()).as_quat()
    return rig


def faults(rig):
    """Those that stand now. Its `warnings` also have those that have ended."""
    return " ".join(fault.text for fault in rig.simulation.outputs.health.faults)


def test_a_link_whose_ends_disagree_is_left_out_and_named():
    rig = Rig(robots=5)
    spoil_link(rig, 0, 1, askew)
    assert spread(rig.run(20).states) < 0.01
    assert "robot_1 and robot_0 disagree by 90°" in rig.warnings


def test_ends_that_disagree_after_a_turn_by_hand_agree_again_as_the_warning_says():
    rig = turned_by_hand()
    assert spread(rig.run(30).states) < 0.01
    assert "by hand, the disagreement ends by itself" in rig.warnings
    assert "disagree" not in faults(rig)
    assert not rig.ever_stopped


@pytest.mark.slow
def test_a_link_that_missed_a_turn_by_hand_is_left_out_until_its_robots_turn_apart():
    rig = turned_by_hand()
    rig.run(30)
    assert "stays the same" in faults(rig)
    rig.simulation.change(formation={"angles_deg": [0, 0, 45, 0, 0, 0]})
    rig.run(40)
    assert not faults(rig)


@pytest.mark.parametrize("sight", ["all", {"kind": "ring", "directed": True}])
def test_a_relative_attitude_that_stays_the_same_is_left_out_and_named(sight):
    rig = Rig(robots=5, visibility=sight)
    first = []
    spoil_link(rig, 0, 1, lambda seen: (first or first.append(seen.copy()) or first)[0])
    assert spread(rig.run(20).states) < 0.01
    assert "What robot_1 measures of robot_0 stays the same" in rig.warnings
    # Only the other end's camera can show that the attitudes are not to blame.
    assert ("sensor of robot_1 may repeat" in rig.warnings) == (sight == "all")


def test_a_loop_that_does_not_close_is_named_and_turns_nobody():
    rig = Rig(robots=4, visibility={"kind": "ring", "directed": True})
    spoil_link(rig, 2, 3, askew)
    before = rig.run(15).states
    assert spread(before) < 0.01
    assert turns(before, rig.run(5).states).max() < 0.01
    assert "loop of links through robot_2 and robot_3 fails to close" in rig.warnings


@pytest.mark.parametrize("sight", ["all", {"kind": "ring", "directed": True}])
@pytest.mark.parametrize(("speed", "seconds"), [(1, 1), (0.06, 30), (0.3, 30)])
def test_a_slipping_wheel_or_a_drifting_gyro_is_not_blamed_on_a_camera(speed, seconds, sight):
    rig = Rig(robots=4, space="heading", visibility=sight, rate=25)
    rig.run(8)
    frames = rig.simulation.world.frames
    slip = Rotation.from_rotvec([0, 0, speed / 25])
    rig.simulation.pause()  # so that the body stands still, as it does on a wheel that spins
    for _ in range(25 * seconds):
        frames[2] = (slip * Rotation.from_quat(frames[2])).as_quat()
        rig.run(1 / 25)
    rig.run(5)
    assert "wheel slips" in rig.warnings
    assert "may repeat" not in rig.warnings
