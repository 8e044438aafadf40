"""Confines these tests, and all that they start, to loopback and to a ROS domain of their own."""

import os
from contextlib import ExitStack

import pytest

from consensus_ros.starting import isolation

pytest.importorskip("rclpy", reason="rclpy is not installed: pip install '.[ros]'")

_DOMAIN = isolation.Domain()
os.environ.update(isolation.environment(_DOMAIN.number))


@pytest.fixture
def probes():
    """Makes a `Probe`, by default in the tests' own domain."""
    from ros.rig import Probe

    with ExitStack() as stack:
        yield lambda domain=None: stack.enter_context(Probe(domain))


@pytest.fixture
def probe(probes):
    return probes()
