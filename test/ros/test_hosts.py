"""One scenario on three computers: network namespaces on a bridge, which really lose packets."""

import re
import subprocess
from contextlib import ExitStack

import pytest

from lab import Lab, environment
from support import CLI, Running, imbalance, spread, wait_for

DDS_LEASE = 20  # s of silence, after which Fast DDS forgets a peer and must discover it again


def command_on(lab, host, *arguments):
    return Running(*lab.on(host), *CLI, *arguments, env=environment())


def run_on(lab, host, *arguments):
    return command_on(lab, host, "run", *arguments)


def error_in(seconds, monitor):
    """Waits until the monitor's lines have gone on by this many seconds, and gives its error."""

    def latest():
        time, error = re.findall(r"(\S+) s  error (\S+),", monitor.err)[-1]
        return round(float(time)), float(error)

    until = latest()[0] + seconds
    wait_for(lambda: latest()[0] >= until, f"the monitor's line at {until} s", seconds + 60)
    return latest()[1]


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
    ("first", "second", "order", "error"),
    [
        ("balance", "synchronize", ["left", "simulator", "right"], spread),
        ("synchronize", "balance", ["right", "left", "simulator"], imbalance),
    ],
)
def test_a_swarm_across_hosts_survives_loss_and_a_partition(
    lab, scenario_file, first, second, order, error
):
    """Each pair alone can neither meet the other pair's attitude nor balance SO(3).

    But a pair that had heard one report before the cut could finish alone.
    So the second goal is set only after the cut.
    """
    file = scenario_file(robots=4, graph="path", goal=first, duration="forever", stop_early=False)
    roles = {"left": "robot_0,robot_1", "right": "robot_2,robot_3", "simulator": "simulator"}
    with ExitStack() as stack:
        hosts = {
            host: stack.enter_context(run_on(lab, host, file, "--only", roles[host], "--json"))
            for host in order
        }
        monitor = hosts["simulator"]
        monitor.expect("links on", 120)
        wait_for(lambda: error_in(5, monitor) < 0.01, "the first goal", 150)

        lab.partition(True, loss=0)  # or `set` could need a minute to discover the nodes
        with command_on(lab, "simulator", "set", "goal", second, "--timeout", 60) as command:
            assert command.finish() == 0
        assert error_in(DDS_LEASE + 5, monitor) > 0.02

        lab.partition(False)
        wait_for(lambda: error_in(5, monitor) < 0.01, "the second goal", 150)
        assert error_in(5, monitor) < 0.01
        monitor.ctrl_c()
        result = monitor.result()
    assert error(result["final"].values()) < 0.01
    assert result["reached"]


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
        # At this loss, DDS can need half a minute to find the agents' services, or more.
        with command_on(lab, "left", word, "--timeout", 200) as command:
            assert (command.finish(), command.out.splitlines()[1]) == (0, "Confirmed: a, b.")

    with agent("left", "a"), agent("right", "b", "-r", "/consensus/stop:=/elsewhere") as deaf:
        order("stop")
        deaf.expect("The fleet is stopped")
        order("resume")
        deaf.expect("The fleet's stop has ended")
