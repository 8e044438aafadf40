"""The real `gz sim` and the real agents, with a stand-in for ros_gz_bridge between them."""

import json
import os
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import TwistStamped
from in_gazebo.peer import Peer
from in_gazebo.truth import Truth
from scipy.spatial.distance import pdist

from consensus_ros.simulation.gazebo import installation
from support import CLI, ROOT, Running, command, wait_for

pytestmark = pytest.mark.gazebo

ROBOTS = ["ada", "bo", "cy"]
FLEET = {
    "robots": ROBOTS,
    "graph": "ring",
    "space": "heading",
    "initial": {"rpy_deg": [[0, 0, 0], [0, 0, 150], [0, 0, -110]]},
    "clock": {"kind": "simulated", "speed": 0.5},  # on two cores, the stand-in keeps up with that
}


@pytest.fixture
def world(scenario_file, tmp_path, monkeypatch):
    """Starts Gazebo and the bridge on what `world` writes. Gives the truth and the agents' file."""
    for name, value in installation.confinement().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "test"), prepend=os.pathsep)

    def start(model, **keys):
        file = scenario_file(**FLEET | {"body": {"kind": "gazebo", "model": model}} | keys)
        assert command("world", file, tmp_path, "--agents", tmp_path / "agents.yaml")[0] == 0
        gz = installation.find_gz()
        environment = os.environ | installation.variables_for(gz)
        stack.enter_context(Running(gz, "sim", "-r", "-s", tmp_path / "world.sdf", env=environment))
        arguments = "--ros-args", "-p", f"config_file:={tmp_path / 'bridge.yaml'}"
        stack.enter_context(Running(sys.executable, "-m", "in_gazebo.bridge", *arguments))
        return Truth(stack.enter_context(Peer()), ROBOTS), tmp_path / "agents.yaml"

    with ExitStack() as stack:
        yield start


@pytest.mark.parametrize(
    ("model", "sensing"),
    [
        ("box", "shared"),
        ("box", "relative"),
        ("diff_drive", "shared"),
        ("diff_drive", "relative"),
        ("quadrotor", "shared"),
        ("quadrotor", "relative"),
    ],
)
def test_the_swarm_agrees_through_a_pause_and_a_reset_of_the_world(world, probe, model, sensing):
    tumbled = {"space": "so3", "initial": {"rpy_deg": [[0, 0, 0], [40, 20, 150], [0, 70, -110]]}}
    truth, agents = world(model, sensing=sensing, **tumbled if model == "box" else {})
    truth.pause(True)  # a first request can be lost, and the robots would not wait for the second
    truth.pause(False)
    apart = truth.spread()
    status = probe.statuses("bo")
    with Running(*CLI, "run", agents, "--json", "--processes", 1) as swarm:
        wait_for(lambda: truth.spread() < 0.8 * apart, "the robots to turn")
        truth.pause(True)
        wait_for(lambda: status().get("state") == "clock stopped", "the agent to see the pause")
        assert truth.spread() > 0.1
        truth.pause(False)
        wait_for(lambda: truth.spread() < 0.1, "the robots to go on")
        truth.reset()
        wait_for(lambda: truth.spread() > 0.5 * apart, "the robots to start anew")
        wait_for(lambda: truth.spread() < 0.005, "synchronization")
        truth.run_for(2.5)
        assert truth.spread() < 0.005
        swarm.ctrl_c()
        result = swarm.result()
    assert result["reached"]
    assert not any("stopped" in text for text in result["warnings"])
    assert truth.positions[:, 2] == pytest.approx(0 if model == "diff_drive" else 1, abs=0.2)


def test_the_users_topics_and_drive_reach_the_robots(world, probe):
    interface = {"platform": "turtlebot", "command_topic": "base/twist", "drive_topic": "drive"}
    truth, agents = world("diff_drive", sensing="shared", interface=interface, namespace="lab")
    with Running(*CLI, "run", agents, "--processes", 1):
        wait_for(lambda: truth.spread() < 0.01, "synchronization")
        start = truth.positions
        forward = TwistStamped()
        forward.twist.linear.x = 0.2
        probe.repeat(TwistStamped, "/lab/bo/drive", lambda: forward, rate=10)
        wait_for(lambda: np.linalg.norm(truth.positions[1] - start[1]) > 0.2, "bo to drive")
        assert truth.positions[[0, 2]] == pytest.approx(start[[0, 2]], abs=0.01)
        assert probe.node.count_publishers("/lab/bo/odom") == 1


def test_a_flock_drives_by_the_bridged_sightings_without_touching(world):
    keys = {"graph": {"kind": "range", "radius": 1.5}, "cruise": {"speed": 0.2, "clearance": 0.4}}
    truth, agents = world("diff_drive", **keys, positions=[[0, 0], [0.55, 0], [0.3, 0.5]])
    start, distances = truth.positions, []

    def has_driven_off():
        distances.append(pdist(truth.positions).min())
        return np.linalg.norm(truth.positions - start, axis=1).min() > 1

    with Running(*CLI, "run", agents, "--json", "--processes", 1) as swarm:
        wait_for(has_driven_off, "the flock to drive off", 120)
        assert truth.spread() < 0.01
        swarm.ctrl_c()
        result = swarm.result()
    assert min(distances) > 0.95 * 0.4
    assert (result["reached"], result["groups"]) == (True, [ROBOTS])


def test_a_slow_simulator_and_no_clock_key_get_the_key_named_and_no_robot_stopped(world):
    slow = {"kind": "simulated", "speed": 0.15}
    truth, agents = world("diff_drive", sensing="shared", clock=slow)
    keys = yaml.safe_load(agents.read_text())
    del keys["clock"]
    agents.write_text(yaml.safe_dump(keys))
    code, out, _ = command("doctor", agents, "--json")
    ada = json.loads(out)["robots"]["ada"]
    assert (code, ada["delay"]) == (1, None)
    assert [fault["mend"] for fault in ada["faults"]] == ["clock: simulated"]
    assert 0 < ada["pace"] < 0.2  # a busy computer makes it slower still
    with Running(*CLI, "run", agents, "--json", "--processes", 1) as swarm:
        swarm.expect("set clock: simulated")
        wait_for(lambda: truth.spread() < 0.05, "synchronization", 120)
        swarm.ctrl_c()
        warnings = " ".join(swarm.result()["warnings"])
    assert "times the speed of the clock that the agents use" in warnings
    assert "stopped" not in warnings
