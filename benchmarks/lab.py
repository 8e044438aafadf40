"""Three computers: network namespaces on a bridge, which really lose packets. It needs root."""

import os
import re
import subprocess

ADDRESSES = {"left": "10.77.0.1", "right": "10.77.0.2", "simulator": "10.77.0.3"}
RULES = """flush ruleset
table ip lab {{ chain input {{ type filter hook input priority 0;
  ip saddr 10.77.0.1 counter;
  {cut} iifname eth0 numgen random mod 100 < {loss} drop;
}}; }}"""


class Lab:
    def __init__(self, loss=30):
        """`loss` is in per cent."""
        self.loss = loss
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

    def partition(self, cut, loss=None):
        """The robots' computers lose each other. Both still reach the simulator, their hardware.

        `loss` takes the place of the lab's own until the next call.
        """
        loss = self.loss if loss is None else loss
        for host, other in [("left", "right"), ("right", "left"), ("simulator", None)]:
            rule = f"ip saddr {ADDRESSES[other]} drop;" if cut and other else ""
            self.do(host, "nft -f -", RULES.format(cut=rule, loss=loss))

    def bytes_from_left_to_right(self):
        return int(re.search(r"bytes (\d+)", self.do("right", "nft list ruleset"))[1])


def environment():
    """Default discovery, as in a lab; but no shared memory, which would go round the bridge."""
    kept = {key: value for key, value in os.environ.items() if "PROFILES_FILE" not in key}
    return kept | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
