"""The resilient law's targets, confirmed over ROS with eight robots."""

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from support import CLI, Running, command, imbalance, run, spread, wait_for

NOISE = 0.00873  # 0.5°
RING = {"robots": 8, "graph": "ring"}
LOSSY = {**RING, "goal": "balance", "network": {"loss": 0.3, "delay": 0.1}, "duration": 120}
ENDLESS = {"robots": 3, "graph": "ring", "duration": "forever", "stop_early": False}


@pytest.mark.slow
def test_random_digraphs_synchronize_within_12_seconds(scenario_file):
    graph = {"kind": "random", "directed": True, "probability": 2 / 7, "dwell": 0.5}
    assert run(scenario_file(robots=8, graph=graph, clock="simulated"))["time"] < 12


@pytest.mark.slow
@pytest.mark.parametrize("yaws", [range(0, 360, 45), [0, 180]], ids=["twisted", "opposite"])
def test_ties_are_broken(scenario_file, yaws):
    initial = {"rpy_deg": [[0, 0, yaw] for yaw in yaws]}
    assert (
        spread(
            run(scenario_file(robots=len(yaws), graph="ring", initial=initial))["final"].values()
        )
        < 0.01
    )


@pytest.mark.slow
def test_rigid_bodies_stay_within_a_degree_on_a_bad_radio(scenario_file):
    keys = {"network": {"loss": 0.5, "delay": 0.2}, "sensor_noise": NOISE, "body": "rigid"}
    keys["clock"] = "simulated"
    result = run(scenario_file(**RING, **keys, tolerance=0.01745, duration=30, stop_early=False))
    assert result["time"] < 20


@pytest.mark.slow
def test_balance_survives_loss_and_delay(scenario_file):
    assert imbalance(run(scenario_file(**LOSSY, tolerance=1e-3))["final"].values()) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("returns", [False, True])
def test_the_live_robots_balance_when_one_fails(scenario_file, returns):
    events = [{"at": 3, "fail": 3}] + [{"at": 8, "recover": 3}] * returns
    result = run(scenario_file(**LOSSY, sensor_noise=NOISE, events=events, tolerance=5e-3))
    assert result["failed"] == ["robot_3"] * (not returns)
    assert (
        imbalance(q for name, q in result["final"].items() if name not in result["failed"]) < 5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["synchronize", "balance"])
def test_a_swarm_that_is_cut_in_two_reaches_its_goal_once_joined(scenario_file, probes, goal):
    """A pair that is cut off can neither find the others' attitude nor balance SO(3)."""
    cut = {"kind": "edges", "edges": [[k, k + 1] for k in range(7) if k != 1]}
    file = scenario_file(robots=8, graph=cut, goal=goal, duration="forever", stop_early=False)
    with Running(*CLI, "run", file) as swarm:
        errors = probes(swarm.domain()).listen(Float64, "/consensus/error")
        swarm.expect(r" 1\d\.\d s  error")
        assert wait_for(lambda: errors, "an error")[-1].data > 0.1
        assert command("set", "graph", "ring", "--domain", swarm.domain())[0] == 0
        wait_for(lambda: errors[-1].data < 0.01, "the goal")


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.5, 2])
def test_the_simulator_keeps_its_own_clock(scenario_file, probes, speed):
    keys = {
        "robots": 2,
        "graph": "ring",
        "clock": {"kind": "simulated", "speed": speed},
        "max_angular_velocity": 3,
        "duration": "forever",
        "stop_early": False,  # or it could end before the probe has been discovered
    }
    with Running(*CLI, "run", scenario_file(**keys), "--json") as swarm:
        probe = probes(swarm.domain())
        clocks = probe.listen(Clock, "/clock")
        errors = probe.listen(Float64, "/consensus/error")
        wait_for(lambda: len(clocks) > 100 and errors and errors[-1].data < 0.001, "the goal")
        swarm.ctrl_c()
        assert swarm.result()["reached"]
    times = [message.clock.sec + message.clock.nanosec / 1e9 for message in clocks]
    assert np.median(np.diff(times)) == pytest.approx(0.02)
    assert times[-1] < 1000


@pytest.mark.slow
def test_mujoco_bodies_synchronize_over_ros(scenario_file):
    pytest.importorskip("mujoco", reason="the mujoco extra is not installed")
    assert run(scenario_file(robots=3, graph="ring", body="mujoco"))["reached"]


@pytest.mark.slow
def test_one_command_pauses_the_swarm_and_another_resumes_it(scenario_file, probes):
    with Running(*CLI, "run", scenario_file(**ENDLESS, max_angular_velocity=1e-3)) as swarm:
        probe = probes(swarm.domain())
        robots = [probe.commands(f"robot_{k}") for k in range(3)]
        wait_for(lambda: all(commands.next(1).any() for commands in robots), "motion")
        assert command("pause", "--domain", swarm.domain())[1].startswith("Paused 3 robots")
        assert not any(commands.next(10)[5:].any() for commands in robots)
        assert command("resume", "--domain", swarm.domain())[0] == 0
        assert all(commands.next(10).any() for commands in robots)


@pytest.mark.slow
def test_a_killed_agents_robot_stops_and_the_agent_can_rejoin(scenario_file, probe):
    file = scenario_file(**ENDLESS, max_angular_velocity=0.3)
    errors = probe.listen(Float64, "/consensus/error")
    attitudes = probe.listen(QuaternionStamped, "/robot_2/attitude")

    def still():
        recent = [(m.quaternion.x, m.quaternion.y, m.quaternion.z) for m in attitudes[-20:]]
        return np.ptp(recent, axis=0).max() < 1e-12

    with Running(*CLI, "run", file, "--only", "robot_0,robot_1,simulator"):
        with Running(*CLI, "run", file, "--only", "robot_2") as first:
            wait_for(lambda: len(attitudes) > 20 and not still(), "motion")
            first.child("robot_2").kill()
            assert first.finish() == 3
        wait_for(still, "the robot to stop")
        assert wait_for(lambda: errors, "an error")[-1].data > 0.1
        with Running(*CLI, "run", file, "--only", "robot_2"):
            wait_for(lambda: errors[-1].data < 0.01, "synchronization")
