"""One agent, with the test as its robot and its neighbours."""

import inspect
import math
import signal

import numpy as np
import pytest

from ros.rig import ANGLE, READOUT, TURN, angular, yaw
from support import wait_for

NODE = "/a/consensus_agent"
GRADIENT = [0, 0, math.sin(0.5)]  # 2α sin θ, for a neighbour 0.5 rad away


def inputs(node):
    return {s.topic_name for s in node.subscriptions if "relative" in s.topic_name}


def test_an_agent_in_a_users_executor_turns_to_its_neighbour(probe):
    probe.pair()[2].become(TURN)


def test_under_the_gradient_law_it_commands_the_gradient(probe):
    probe.agent(**READOUT)
    probe.sensor("/a/attitude", yaw(2.0))
    probe.sensor("/a/relative/b", yaw(0.5))
    probe.commands().become(GRADIENT)


def test_an_agent_does_not_wait_for_a_silent_neighbour(probe):
    probe.pair(robots=["b", "a", "c"])[2].become(TURN)


def test_a_stale_attitude_commands_zero_until_it_returns(probe):
    own, _, commands = probe.pair()
    commands.become(TURN)
    attitude, own.value = own.value, None
    commands.become([0, 0, 0])
    assert not commands.next(10).any()
    own.value = attitude
    commands.become(TURN)


def test_connections_follow_the_graph_parameter(probe):
    node = probe.agent(robots=["a", "b", "c"], graph="{kind: edges, edges: [[b, a]]}", **READOUT)
    probe.sensor("/a/attitude")
    probe.sensor("/a/relative/b", yaw(0.5))
    probe.sensor("/a/relative/c", yaw(-0.5))
    commands = probe.commands()
    commands.become(GRADIENT)
    assert inputs(node) == {"/a/relative/b"}
    graph = "{kind: edges, directed: true, edges: [[c, a], [a, b]]}"
    assert probe.set(NODE, "graph", graph).successful
    commands.become(np.negative(GRADIENT))
    assert inputs(node) == {"/a/relative/c"}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("rign", "nearest is ring"),
        ("{kind: edges, edges: [[a, z]]}", '"z"'),
        (7, "must be one of"),
        (r'{kind: trace, path: "a\0b"}', "not a name that a file can have"),
    ],
)
def test_a_bad_graph_is_refused_and_changes_nothing(probe, value, reason):
    commands = probe.pair()[2]
    answer = probe.set(NODE, "graph", value)
    assert not answer.successful
    assert reason in answer.reason
    assert probe.get(NODE, "graph") == "ring"
    commands.become(TURN)


def test_a_late_agent_follows_the_schedule_of_the_clock(probe):
    on = "{kind: edges, edges: [[b, a]]}"
    off = "{kind: edges, edges: []}"
    probe.agent(graph=f"{{kind: sequence, dwell: 0.5, graphs: [{on}, {off}]}}", **READOUT)
    probe.sensor("/a/attitude")
    probe.sensor("/a/relative/b", yaw(0.5))
    commands = probe.commands()
    commands.become(GRADIENT)
    commands.next(100)
    turning = [m.header.stamp.nanosec for m in commands.messages if angular(m).any()]
    assert max(turning) <= 500_000_000


def test_subscriptions_grow_with_the_links_and_not_with_the_swarm(probe):
    graph = "{kind: random, probability: 0.5, over: ring}"
    node = probe.agent("robot_5", robots=200, graph=graph, law="estimator")
    assert inputs(node) == {"/robot_5/relative/robot_4", "/robot_5/relative/robot_6"}
    assert len([s for s in node.subscriptions if "/stop" not in s.topic_name]) == 5


def test_every_parameter_has_a_description(probe):
    node = probe.agent(law="estimator")
    names = set(node.get_parameters_by_prefix("")) - {"use_sim_time"}
    assert {"graph", "beta", "rate"} <= names
    assert all(node.describe_parameter(name).description for name in names)


def test_the_first_warning_does_not_stop_to_index_the_modules(probe, monkeypatch):
    for cache in ("modulesbyfile", "_filesbymodname"):  # as in a process that has not logged yet
        monkeypatch.setattr(inspect, cache, {})
    node = probe.agent()
    indexed = len(inspect.modulesbyfile)
    node.warn("test", "The first warning.")
    assert len(inspect.modulesbyfile) == indexed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_agent_from_a_parameter_file_commands_zero_as_it_ends(probe, agent_process, number):
    agent = agent_process(robots=["b", "a"], graph="ring", law={"kind": "resilient"}, gamma=2)
    probe.agent("b", robots=["b", "a"])
    probe.sensor("/b/attitude")
    probe.sensor("/a/attitude")
    probe.sensor("/a/relative/b", yaw(ANGLE))
    commands = probe.commands()
    commands.become([0, 0, 2 * ANGLE])
    agent.process.send_signal(number)
    agent.process.send_signal(number)
    assert agent.finish() == 0
    wait_for(lambda: not angular(commands.messages[-1]).any(), "a last command of zero", 5)


def test_an_agent_with_bad_parameters_says_why(agent_process):
    agent = agent_process(robots=2, graph="ring")
    assert agent.finish() == 2
    assert "the robots are robot_0, robot_1" in agent.err
