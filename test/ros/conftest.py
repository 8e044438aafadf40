"""Confines these tests, and all that they start, to loopback and to a ROS domain of their own."""

import os
import sys
from contextlib import ExitStack

import pytest
import yaml

from consensus_ros.starting import isolation
from support import Running

pytest.importorskip("rclpy", reason="rclpy is not installed: pip install '.[ros]'")

_DOMAIN = isolation.Domain()
os.environ.update(isolation.environment(_DOMAIN.number))


@pytest.fixture(autouse=True)
def own_ros_home(tmp_path_factory, monkeypatch):
    """So that no test finds another's marker of a stop."""
    monkeypatch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))


@pytest.fixture
def probes():
    """Makes a `Probe`, by default in the tests' own domain."""
    from ros.rig import Probe

    with ExitStack() as stack:
        yield lambda domain=None: stack.enter_context(Probe(domain))


@pytest.fixture
def probe(probes):
    return probes()


@pytest.fixture
def agent_process(tmp_path):
    """Starts robot a's agent as a process, from an ordinary parameter file."""

    def start(**parameters):
        file = tmp_path / "agent.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        arguments = "agent", "--ros-args", "-r", "__ns:=/a", "--params-file", file
        return stack.enter_context(
            Running(sys.executable, "-m", "consensus_ros.nodes.main", *arguments)
        )

    with ExitStack() as stack:
        yield start


@pytest.fixture
def field():
    """An `Airfield`, whose vehicle must never be sent what its firmware forbids."""
    from ros.airfield import Airfield

    field = Airfield()
    yield field
    field.close()
    assert not field.vehicle.broken_rules
