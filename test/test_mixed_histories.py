"""Random outages and restarts in a fleet of today's agents and release 0.2's own code."""

import random
import shutil
import sys
from importlib import import_module
from unittest.mock import patch

import numpy as np
import pytest
from histories import random_edges
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.control import Controller, Inputs
from consensus_ros.numerics.arrays import ALL

RATE = 10


@pytest.fixture(scope="module")
def released(releases, tmp_path_factory):
    """Release 0.2 under another name, so that one process can import both."""
    folder = tmp_path_factory.mktemp("renamed")
    shutil.copytree(releases["0.2"] / "consensus_ros", folder / "released")
    for file in folder.rglob("*.py"):
        file.write_text(file.read_text().replace("consensus_ros", "released"))
    with patch.object(sys, "path", [str(folder), *sys.path]):
        import_module("released.control.controller")
        yield import_module("released")


class Agent:
    def __init__(self, keys, index):
        self.controller = Controller(make_scenario(**keys).control, np.array([index]))
        self.faults = []

    def tick(self, now, attitude, heard, reference):
        references = {0: reference} if reference else {}
        inputs = Inputs((ALL, attitude), lambda _: heard, references=references)
        outputs = self.controller.tick(now, inputs)
        self.faults += [fault.text for fault in outputs.health.faults]
        return outputs.commands[0], outputs.reports and outputs.reports.table[0]


class OldAgent:
    faults = ()

    def __init__(self, released, keys, index):
        settings = released.make_scenario(**keys).control
        self.controller = released.control.controller.Controller(settings, np.array([index]))

    def tick(self, now, attitude, heard, reference):
        controller = self.controller
        controller.sense(now, np.array([0]), attitude)
        senders = controller.senders
        report = controller.broadcast()[0] if senders is not None and len(senders) else None
        if heard:
            controller.receive_report(*heard)
        if reference:
            controller.receive_reference(0, reference)
        return controller.step()[0], report


class Fleet:
    def __init__(self, released, chance):
        count = chance.randint(3, 6)
        self.edges = sorted({(j, k) for e in random_edges(chance, count) for j, k in (e, e[::-1])})
        self.leaders = chance.sample(range(count), chance.choice([1, 2]))
        self.old = chance.sample(range(count), chance.randrange(1, count))
        self._released = released
        self._keys = {
            "robots": count,
            "graph": {"kind": "edges", "edges": [list(edge) for edge in self.edges]},
            "space": "heading",
            "sensing": "shared",
            "leaders": self.leaders,
            "rate": RATE,
        }
        self.agents = [self.new_agent(k) for k in range(count)]
        self.yaws = np.array([chance.uniform(-3, 3) for _ in range(count)])
        self.references = {}
        self.lost = set()
        self.now = 0.0
        self._reports = [None] * count

    def new_agent(self, k):
        return OldAgent(self._released, self._keys, k) if k in self.old else Agent(self._keys, k)

    def run(self, seconds):
        """The true yaws at each tick."""
        return np.array([self._tick() for _ in range(round(seconds * RATE))])

    def _tick(self):
        self.now = round(self.now + 1 / RATE, 6)
        outputs = []
        for k, agent in enumerate(self.agents):
            senders = agent.controller.links.senders.tolist()
            heard = {
                link: self._reports[j]
                for link, j in enumerate(senders)
                if self._reports[j] is not None and (j, k) not in self.lost
            }
            messages = (np.array([*heard]), np.array([*heard.values()])) if heard else None
            reference = self._stamped(self.references[k]) if k in self.references else None
            attitude = np.array([self._stamped(self.yaws[k])])
            outputs.append(agent.tick(self.now, attitude, messages, reference))
        commands, self._reports = zip(*outputs, strict=True)
        self.yaws = self.yaws + np.array(commands)[:, 2] / RATE
        return self.yaws

    def _stamped(self, yaw):
        return [self.now, *Rotation.from_euler("z", yaw).as_quat()]


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]
)
def test_on_two_way_links_a_mixed_fleet_follows_its_leader_and_then_rests(released, seed):
    chance = random.Random(seed)
    fleet = Fleet(released, chance)
    faults = []
    while fleet.now < 25:
        robot = chance.randrange(len(fleet.agents))
        match chance.choice(["outage", "mend", "restart", "reference", "no reference"]):
            case "outage":
                fleet.lost = {edge for edge in fleet.edges if robot in edge}
            case "mend":
                fleet.lost = set()
            case "restart":
                faults += fleet.agents[robot].faults
                fleet.agents[robot] = fleet.new_agent(robot)
            case "reference":
                fleet.references[chance.choice(fleet.leaders)] = chance.uniform(-3, 3)
            case "no reference":
                fleet.references = {}
        fleet.run(chance.choice([0.5, 2, 5]))
    fleet.lost = set()
    fleet.references = {chance.choice(fleet.leaders): 1.0}
    fleet.run(15)
    following = fleet.run(5)
    fleet.references = {}
    yaws = np.vstack([following, fleet.run(10)])
    assert np.abs(np.angle(np.exp(1j * (yaws - 1)))).max() < 0.01
    faults += [text for agent in fleet.agents for text in agent.faults]
    assert not [text for text in faults if "has a bug" in text]
