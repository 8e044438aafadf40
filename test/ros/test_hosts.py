"""One scenario on three computers: network namespaces on a bridge, which really lose packets."""

import json
import os
import re
import subprocess
from contextlib import ExitStack

import pytest

from support import CLI, Running, imbalance, spread

ADDRESSES = {"left": "10.77.0.1", "right": "10.77.0.2", "simulator": "10.77.0.3"}
RULES = """flush ruleset
table ip lab {{ chain input {{ type filter hook input priority 0;
  ip saddr 10.77.0.1 counter;
  {cut} iifname eth0 numgen random mod 100 < 30 drop;
}}; }}"""


class Lab:
    def __init__(self):
        self.names = {host: f"consensus-{os.getpid()}-{host}" for host in [*ADDRESSES, "switch"]}

    def build(self):
        for name in self.names.values():
            subprocess.run(["ip", "netns", "add", name], check=True, capture_output=True)
        self.do("switch", "ip link add br0 up type bridge mcast_snooping 0")
        for host, address in ADDRESSES.items():
            self.do(
                "switch",
                f"ip link add {host} up master br0 type veth peer eth0 netns {self.names[host]}",
            )
            for words in ["link set lo up", "link set eth0 up", f"addr add {address}/24 dev eth0"]:
                self.do(host, f"ip {words}")
        self.partition(False)

    def remove(self):
        for name in self.names.values():
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)

    def on(self, host):
        return ["ip", "netns", "exec", self.names[host]]

    def do(self, host, words, text=None):
        return subprocess.run(
            [*self.on(host), *words.split()], input=text, text=True, check=True, capture_output=True
        ).stdout

    def partition(self, cut):
        """The robots' computers lose each other. Both still reach the simulator, their hardware."""
        for host, other in [("left", "right"), ("right", "left"), ("simulator", None)]:
            rule = f"ip saddr {ADDRESSES[other]} drop;" if cut and other else ""
            self.do(host, "nft -f -", RULES.format(cut=rule))

    def bytes_from_left_to_right(self):
        return int(re.search(r"bytes (\d+)", self.do("right", "nft list ruleset"))[1])

    def run(self, host, *arguments):
        # Default discovery, as in a lab; but no shared memory, which would go round the bridge.
        environment = {
            key: value for key, value in os.environ.items() if "PROFILES_FILE" not in key
        }
        environment |= {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }
        return Running(*self.on(host), *CLI, "run", *arguments, env=environment)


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
            host: stack.enter_context(lab.run(host, file, "--only", roles[host], "--json"))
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
@pytest.mark.parametrize(("goal", "payload"), [("synchronize", 16), ("balance", 36)])
def test_only_the_link_between_two_hosts_crosses_the_network(lab, scenario_file, goal, payload):
    """A message is `payload` doubles and over 150 bytes besides. With -s, this prints the rate."""
    file = scenario_file(robots=4, graph="path", goal=goal, stop_early=False, clock="simulated")
    roles = {"left": "robot_0,robot_1", "right": "robot_2,robot_3", "simulator": "simulator"}
    with ExitStack() as stack:
        hosts = {
            host: stack.enter_context(lab.run(host, file, "--only", roles[host])) for host in roles
        }
        hosts["simulator"].expect(r" 5\.\d s  error", 120)
        before = lab.bytes_from_left_to_right()
        hosts["simulator"].expect(r" 10\.\d s  error", 120)
        rate = (lab.bytes_from_left_to_right() - before) / 5  # simulated seconds
    print(f"{goal}: {rate:.0f} bytes a second")
    assert 0 < rate < 2 * 50 * (8 * payload + 150)
