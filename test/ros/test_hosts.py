"""One scenario on three computers: network namespaces on a bridge, which really lose packets."""

import json
import subprocess
from contextlib import ExitStack

import pytest

from lab import Lab, environment
from support import CLI, Running, imbalance, spread


def run_on(lab, host, *arguments):
    return Running(*lab.on(host), *CLI, "run", *arguments, env=environment())


@pytest.fixture
def lab():
    lab = Lab()
    try:
        lab.build()
    except FileNotFoundError:
        pytest.skip("iproute2 is not installed")
    except subprocess.CalledProcessError as error:
        lab.remove()
        pytest.skip(f"network namespaces with nftables cannot be made: {error.stderr}")
    yield lab
    lab.remove()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("goal", "order", "error"),
    [
        ("synchronize", ["left", "simulator", "right"], spread),
        ("balance", ["right", "left", "simulator"], imbalance),
    ],
)
def test_a_swarm_across_hosts_survives_loss_and_a_partition(lab, scenario_file, goal, order, error):
    # Each pair alone can neither meet the other pair's attitude nor balance SO(3).
    file = scenario_file(
        robots=4, graph="path", goal=goal, max_angular_velocity=0.3, duration=150, stop_early=True
    )
    roles = {"left": "robot_0,robot_1", "right": "robot_2,robot_3", "simulator": "simulator"}
    with ExitStack() as stack:
        hosts = {
            host: stack.enter_context(run_on(lab, host, file, "--only", roles[host], "--json"))
            for host in order
        }
        monitor = hosts["simulator"]
        monitor.expect("links on", 120)
        lab.partition(True)
        assert float(monitor.expect(r" 20\.\d s  error (\S+),")[1]) > 0.02
        lab.partition(False)
        assert monitor.finish() == 0
        assert error(json.loads(monitor.out)["final"].values()) < 0.01


@pytest.mark.slow
def test_only_a_few_reports_a_second_cross_the_network_at_rest(lab, scenario_file):
    """Five reports of about 600 bytes, and some more, since this lab loses 30 % of them."""
    file = scenario_file(robots=4, graph="path", stop_early=False, clock="simulated")
    roles = {"left": "robot_0,robot_1", "right": "robot_2,robot_3", "simulator": "simulator"}
    with ExitStack() as stack:
        hosts = {
            host: stack.enter_context(run_on(lab, host, file, "--only", roles[host]))
            for host in roles
        }
        hosts["simulator"].expect(r" 15\.\d s  error", 120)
        before = lab.bytes_from_left_to_right()
        hosts["simulator"].expect(r" 25\.\d s  error", 120)
        rate = (lab.bytes_from_left_to_right() - before) / 10  # simulated seconds
    assert 0 < rate < 22_000 / 2


@pytest.mark.slow
def test_a_stop_crosses_a_lossy_link_to_an_agent_that_does_not_hear_the_button(lab):
    def agent(host, robot, *remappings):
        keys = ["-p", "robots:=[a, b]", "-p", "graph:=ring", "-r", f"__ns:=/{robot}", *remappings]
        program = [CLI[0], "-m", "consensus_ros.nodes.main", "agent", "--ros-args", *keys]
        return Running(*lab.on(host), *program, env=environment())

    def order(word):
        with Running(*lab.on("left"), *CLI, word, "--timeout", 60, env=environment()) as command:
            assert (command.finish(), command.out.splitlines()[1]) == (0, "Confirmed: a, b.")

    with agent("left", "a"), agent("right", "b", "-r", "/consensus/stop:=/elsewhere") as deaf:
        order("stop")
        deaf.expect("The fleet is stopped")
        order("resume")
        deaf.expect("The fleet's stop has ended")
