"""Whole swarms, through `consensus-ros run`."""

import ipaddress

import psutil
import pytest
from geometry_msgs.msg import QuaternionStamped
from std_msgs.msg import Float64

from consensus_ros import load_scenario
from support import (
    CLI,
    ROOT,
    Running,
    angles_from,
    command,
    imbalance,
    run,
    shared,
    spread,
    wait_for,
)

QUICK = {"robots": 3, "graph": "ring", "max_angular_velocity": 3}
ENDLESS = {**QUICK, "duration": "forever", "stop_early": False}


@pytest.mark.slow
def test_the_demo_synchronizes_within_30_simulated_seconds(tmp_path):
    file = tmp_path / "demo.yaml"
    file.write_text((ROOT / "config/demo.yaml").read_text() + "clock: simulated\n")
    assert run(file)["time"] < 30


def test_the_demo_synchronizes():
    result = run()
    assert result["configuration"] == "synchronized"
    assert len(result["final"]) == 8
    start = load_scenario("demo").initial  # the monitor misses none of the run
    assert list(result["initial"].values()) == pytest.approx(start, abs=1e-9)
    assert spread(result["final"].values()) == pytest.approx(result["error"], abs=1e-6)
    assert result["rate"] > 0


@pytest.mark.slow
def test_recorded_attitudes_meet_at_their_mean():
    """In one process, where the agents miss the same ticks. A tick that only one end of a link
    misses is a lost message, and the paper's law keeps the mean only on perfect links."""
    result = run(shared("scenarios/recorded.yaml"), "--processes", 1)
    mean = [-0.0149, -0.8881, 0.4578, -0.0389]
    assert angles_from(mean, result["final"].values()).max() < 0.05236  # 3°


@pytest.mark.slow
@pytest.mark.parametrize(("law", "graph"), [("gradient", "complete"), ("estimator", "ring")])
def test_both_published_laws_balance_eight_robots(scenario_file, law, graph):
    result = run(scenario_file(robots=8, goal="balance", law=law, graph=graph, duration=90))
    assert result["configuration"] == "balanced"
    assert imbalance(result["final"].values()) < 0.01


@pytest.mark.slow
def test_a_missed_goal_exits_with_1(scenario_file):
    code, out, _ = command("run", scenario_file(robots=2, graph="ring", duration=0.2))
    assert code == 1
    assert out.startswith("Not reached")


def test_ctrl_c_ends_everything(scenario_file):
    with Running(*CLI, "run", scenario_file(**ENDLESS)) as swarm:
        swarm.expect("links on")
        assert len(swarm.descendants()) == 4  # a process for each robot, and the simulator
        swarm.ctrl_c()
        assert swarm.finish() in (0, 1)
        assert not swarm.descendants()


def test_ctrl_c_while_the_nodes_start_ends_everything(scenario_file):
    with Running(*CLI, "run", scenario_file(**ENDLESS)) as swarm:
        wait_for(swarm.descendants, "a node")
        swarm.ctrl_c()
        assert swarm.finish() == 1
        assert not swarm.descendants()


@pytest.mark.slow
def test_the_death_of_a_node_ends_everything(scenario_file):
    with Running(*CLI, "run", scenario_file(**ENDLESS)) as swarm:
        swarm.expect("links on")
        swarm.child("robot_1").kill()
        assert swarm.finish() == 3
        assert "robot_1 died" in swarm.err
        assert not swarm.descendants()


def test_no_node_outlives_a_killed_run(scenario_file):
    with Running(*CLI, "run", scenario_file(**ENDLESS)) as swarm:
        swarm.expect("links on")
        assert swarm.descendants()
        swarm.process.kill()
        wait_for(lambda: not swarm.descendants(), "the nodes to end")


@pytest.mark.slow
def test_two_swarms_keep_to_loopback_and_apart(scenario_file, probes):
    file = scenario_file(**ENDLESS | {"robots": 2})
    with Running(*CLI, "run", file) as one, Running(*CLI, "run", file) as other:
        assert one.domain() != other.domain()
        for swarm in (one, other):
            swarm.expect("links on")
            probe = probes(swarm.domain())
            errors = probe.listen(Float64, "/consensus/error")
            wait_for(lambda: errors and errors[-1].data < 0.01, "the goal")  # noqa: B023
            assert probe.node.count_publishers("/consensus/error") == 1
            for process in swarm.descendants():
                addresses = [c.laddr.ip for c in psutil.net_connections() if c.pid == process.pid]
                assert addresses
                assert all(ipaddress.ip_address(address).is_loopback for address in addresses)


@pytest.mark.slow
def test_private_frames_stay_apart_when_the_swarm_agrees(scenario_file, probes):
    with Running(*CLI, "run", scenario_file(**ENDLESS)) as swarm:
        probe = probes(swarm.domain())
        errors = probe.listen(Float64, "/consensus/error")
        own = [probe.listen(QuaternionStamped, f"/robot_{k}/attitude") for k in range(3)]
        wait_for(lambda: all(own) and errors and errors[-1].data < 0.01, "the goal")
        latest = [messages[-1].quaternion for messages in own]
        assert spread([q.x, q.y, q.z, q.w] for q in latest) > 0.5


@pytest.mark.slow
def test_set_changes_the_graph_and_the_goal_of_a_whole_swarm(scenario_file, probes):
    apart = {"robots": 4, "graph": {"kind": "edges", "edges": []}}
    with Running(*CLI, "run", scenario_file(**ENDLESS | apart), "--json") as swarm:
        swarm.expect("links on")
        probe = probes(swarm.domain())
        domain = ("--domain", swarm.domain())
        errors = probe.listen(Float64, "/consensus/error")
        code, _, err = command("set", "graph", "{kind: edges, edges: [[0, 9]]}", *domain)
        assert code == 2
        assert "the robots are robot_0 to robot_3" in err
        assert wait_for(lambda: errors, "an error")[-1].data > 0.5

        code, out, _ = command("set", "graph", "path", *domain)
        assert (code, out.split(" in ")[0]) == (0, "Set graph on 4 robots")
        wait_for(lambda: errors[-1].data < 0.01, "synchronization")
        errors.clear()
        assert command("set", "goal", "balance", *domain)[0] == 0
        wait_for(lambda: any(error.data > 0.5 for error in errors), "the new goal")
        wait_for(lambda: errors[-1].data < 0.1, "balance")
        swarm.ctrl_c()
        assert imbalance(swarm.result()["final"].values()) < 0.1


def test_external_bodies_get_no_simulator_and_the_users_domain(scenario_file, probe):
    with Running(*CLI, "run", scenario_file(robots=["a"], graph="ring", body="external")) as swarm:
        assert not probe.commands().next(5).any()
        assert len(swarm.descendants()) == 1


@pytest.mark.slow
def test_a_run_with_a_duration_gives_up_on_robots_that_are_never_heard(scenario_file):
    file = scenario_file(robots=1, graph="ring", body="external", duration=1)
    code, out, _ = command("run", file)
    assert (code, out.strip()) == (1, "No result: the run ended before the robots were heard.")
