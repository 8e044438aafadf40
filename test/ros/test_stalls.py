"""A node that has stalled, or that runs twice, is named, and no verdict hides it."""

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped

from support import CLI, Running, wait_for

SWARM = {"robots": 3, "graph": "ring", "max_angular_velocity": 3, "stop_early": False}


@pytest.mark.parametrize(
    ("node", "clock"),
    [
        ("simulator", "wall"),
        pytest.param("simulator", "simulated", marks=pytest.mark.slow),
        pytest.param("robot_1", "wall", marks=pytest.mark.slow),
    ],
)
def test_a_suspended_node_is_named_and_the_run_ends(scenario_file, node, clock):
    file = scenario_file(**SWARM, duration=600, clock=clock)
    with Running(*CLI, "run", file, "--json") as swarm:
        swarm.expect(r"  5\.\d s")
        swarm.child(node).suspend()
        assert swarm.finish(60) == 3
        result = swarm.result()
        assert not swarm.descendants()
    assert result["error"] < 0.01
    assert not result["reached"]
    assert any(f"{node} stalled" in warning for warning in result["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("node", ["simulator", "robot_1"])
def test_a_monitor_names_a_stalled_node_that_it_did_not_start(scenario_file, node):
    file = scenario_file(**SWARM, duration=25)
    with (
        Running(*CLI, "run", file, "--only", "0,1,2,simulator") as swarm,
        Running(*CLI, "run", file, "--only", "monitor", "--json") as monitor,
    ):
        monitor.expect(r"  5\.\d s")
        swarm.descendants()
        swarm.process.suspend()  # or it would end its swarm
        swarm.child(node).suspend()
        code, result = monitor.finish(90), monitor.result()
    (warning,) = [text for text in result["warnings"] if "for 10 s" in text]
    assert node in warning
    assert (code, result["reached"]) == {"simulator": (3, False), "robot_1": (0, True)}[node]


@pytest.mark.slow
@pytest.mark.parametrize("body", ["kinematic", "external"])
def test_a_second_agent_under_one_name_is_reported(scenario_file, probe, body):
    file = scenario_file(robots=["a", "b"], graph="ring", sensing="shared", body=body)
    for robot in "ab" if body == "external" else ():
        probe.sensor(f"/{robot}/attitude")
    with (
        Running(*CLI, "run", file, "--only", "a,b,simulator", "--processes", 1, "--json") as swarm,
        Running(*CLI, "run", file, "--only", "b") as twin,
    ):
        twin.expect("Two agents run as b")
        swarm.expect("Two agents run as b")
        swarm.expect(r" 10\.\d s")
        swarm.ctrl_c()
        result = swarm.result()
    assert sum("Two agents" in warning for warning in result["warnings"]) == 1
    # A simulator knows the truth. Real attitudes under one name may be those of two robots.
    assert result["reached"] == (body != "external")


def test_another_publisher_of_commands_is_no_second_agent(probe):
    statuses = probe.listen(DiagnosticArray, "/diagnostics")
    probe.node.create_publisher(TwistStamped, "/a/cmd_vel", 1)
    probe.agent()
    wait_for(lambda: len(statuses) > 2, "three statuses")
    assert not any("Two agents" in message.status[0].message for message in statuses)
