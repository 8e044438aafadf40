"""Other executors, other settings of the middleware, and older releases of ROS."""

import os
import shlex
from pathlib import Path

import numpy as np
import psutil
import pytest

from consensus_ros.starting import isolation
from ros.rig import ANGLE, Probe, yaw
from support import CLI, Running, command


def test_an_agent_loses_no_input_under_the_events_executor(probe, monkeypatch):
    experimental = pytest.importorskip(
        "rclpy.experimental", reason="this rclpy has no EventsExecutor"
    )
    monkeypatch.setattr("ros.rig.SingleThreadedExecutor", experimental.EventsExecutor)
    probe.sensor("/a/attitude")
    probe.sensor("/b/attitude")
    probe.sensor("/a/relative/b", yaw(ANGLE))
    commands = probe.commands()
    with Probe() as other:
        other.do(lambda: other.follower(gamma=0.5))
        commands.become([0, 0, 0.5 * ANGLE])
        assert np.all(commands.next(100)[:, 2] > 0)


def test_humble_gets_one_clear_line():
    code, _, err = command("run", env=os.environ | {"ROS_DISTRO": "humble"})
    assert (code, len(err.splitlines())) == (2, 1)
    assert "Jazzy or later, but this is humble" in err


def test_other_peers_are_cleared_for_the_swarm_and_in_its_export_line(scenario_file):
    """Even if they were not, these addresses are on loopback."""
    settings = {"ROS2_EASY_MODE": "127.0.0.1", "ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}
    file = scenario_file(robots=2, graph="ring", duration="forever", stop_early=False)
    with Running(*CLI, "run", file, env=os.environ | settings) as swarm:
        exported = dict(word.split("=") for word in shlex.split(swarm.expect("export (.*)")[1]))
        swarm.expect("links on")
        processes = [swarm.process, *swarm.descendants()]
        addresses = {s.laddr.ip for p in processes for s in psutil.Process(p.pid).net_connections()}
    assert (len(processes), addresses) == (4, {"127.0.0.1"})
    assert [exported[name] for name in settings] == ["", ""]


def test_the_type_lookup_that_can_crash_a_node_does_not_run(probe):
    threads = [file.read_text() for file in Path("/proc/self/task").glob("*/comm")]
    assert any(name.startswith("dds.") for name in threads)
    assert not any(name.startswith("dds.tls") for name in threads)


@pytest.mark.parametrize("middleware", ["rmw_cyclonedds_cpp", "rmw_zenoh_cpp"])
def test_loopback_is_claimed_only_where_it_is_true(middleware):
    assert "loopback" not in isolation.whereabouts(middleware, 7)


def test_a_parameter_file_may_nest_an_empty_list(probe, agent_process):
    agent_process(robots=["a", "b"], graph={"kind": "edges", "edges": []})
    probe.sensor("/a/attitude")
    assert not probe.commands().next(5).any()


def test_a_nested_list_of_lists_is_told_to_be_a_string(agent_process):
    agent = agent_process(robots=["a", "b"], graph={"kind": "edges", "edges": [["a", "b"]]})
    assert agent.finish() == 2
    assert "which ROS flattens" in agent.err
