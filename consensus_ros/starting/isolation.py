"""Keeps a simulated swarm on loopback, in a ROS domain of its own."""

import os
import shlex
import socket
from importlib import metadata
from pathlib import Path

from consensus_ros.scenario import ScenarioError

DOMAINS = range(1, 102)
"""Those whose DDS ports are below Linux's ephemeral range, less the default domain."""
PROFILE = Path(__file__).with_name("loopback.xml")
_OTHER_PEERS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
)


class Domain:
    """A claim on a domain. It is an abstract socket, so it always ends with its process.

    Unless told to, it never takes the user's own ROS_DOMAIN_ID, where real robots may listen.
    """

    def __init__(self, wanted: int | None = None) -> None:
        if wanted is not None and not 0 <= wanted <= 232:
            raise ScenarioError(f"domain is {wanted}, but must be from 0 to 232.")
        own = os.environ.get("ROS_DOMAIN_ID", "").strip()
        free = (n for n in [*DOMAINS[40:], *DOMAINS[:40]] if str(n) != own and not _has_nodes(n))
        self._claim = socket.socket(socket.AF_UNIX)
        for number in free if wanted is None else [wanted]:
            if _binds(self._claim, _name(number)):
                self.number = number
                return
        self.release()
        taken = "Every ROS domain" if wanted is None else f"Domain {wanted}"
        raise ScenarioError(f"{taken} is in use by another swarm on this computer.")

    def release(self) -> None:
        self._claim.close()

    def invitation(self) -> str:
        from consensus_ros.nodes.internals import middleware

        chosen = {"ROS_DISCOVERY_SERVER": ""} | environment(self.number)
        words = [f"{key}={value and shlex.quote(value)}" for key, value in chosen.items()]
        return (
            f"{whereabouts(middleware(), self.number)} To join it with `ros2 topic` or RViz:\n"
            f"  export {' '.join(sorted(words, key=lambda word: word.endswith('=')))}"
        )


def environment(domain: int) -> dict[str, str]:
    """What confines a process, where its middleware can. An empty value clears a setting."""
    from consensus_ros.nodes.internals import middleware

    values = {key: "" for key in _OTHER_PEERS if key in os.environ}
    values["ROS_DOMAIN_ID"] = str(domain)
    if "fastrtps" not in middleware():
        return values | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # LOCALHOST would listen on every interface, and would find only 32 processes.
    values["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
    return values | {name: str(PROFILE) for name in _profile_variables()}


def whereabouts(middleware: str, domain: int) -> str:
    """Cyclone still listens on the network, and Zenoh goes wherever its router does."""
    if "fastrtps" in middleware:
        return f"The swarm is on loopback, in ROS domain {domain}."
    limit = " It finds at most 32 processes." * ("cyclone" in middleware)
    return (
        f"The swarm is in ROS domain {domain}. Under {middleware} the network may reach it; "
        f"RMW_IMPLEMENTATION=rmw_fastrtps_cpp would confine it to this computer.{limit}"
    )


def own_domain() -> str:
    """The user's own ROS domain, in words."""
    return f"ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"


def simulated_domains() -> list[int]:
    """The domains of the simulated swarms that are running on this computer."""
    sockets = Path("/proc/net/unix").read_text(errors="replace").split()
    return [n for n in range(233) if "@" + _name(n)[1:] in sockets]


def _profile_variables() -> list[str]:
    """Jazzy reads the old name alone. Kilted reads both, but warns of the old one."""
    old = "FASTRTPS_DEFAULT_PROFILES_FILE"
    new = "FASTDDS_DEFAULT_PROFILES_FILE"
    try:
        modern = int(metadata.version("rclpy").split(".")[0]) >= 9
    except metadata.PackageNotFoundError:
        modern = False
    return [new] if modern and old not in os.environ else [new, old]


def _name(number: int) -> str:
    return f"\0consensus_ros/domain/{number}"


def _has_nodes(domain: int) -> bool:
    """Whether the discovery port of one of a domain's first participants is taken."""
    for participant in range(16):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            if not _binds(probe, ("127.0.0.1", 7410 + 250 * domain + 2 * participant)):
                return True
    return False


def _binds(candidate: socket.socket, address: str | tuple[str, int]) -> bool:
    try:
        candidate.bind(address)
    except OSError:
        return False
    return True
