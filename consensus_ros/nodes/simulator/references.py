"""The simulator's part in steering: it plays the events, and tells the monitor what is in force."""

from contextlib import suppress

from consensus_ros.evaluation import steering_messages
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.latest import Latest
from consensus_ros.nodes.reference_output import ReferenceOutputs
from consensus_ros.numerics import quaternions
from consensus_ros.simulation.references import ReferenceScript
from consensus_ros.simulation.world import World


class References:
    """Only the simulator knows the leaders' private frames."""

    def __init__(self, node: ScenarioNode, feeds: Feeds, world: World) -> None:
        scenario = node.scenario
        self._leaders = scenario.leaders
        self._world = world
        self._script = ReferenceScript(scenario.references)
        self._outputs = ReferenceOutputs(node, feeds, scenario.robots, self._leaders)
        heard = [feeds.reference(scenario.robots[leader]) for leader in self._leaders]
        self._heard = Latest(node, heard, quaternions.IDENTITY)
        self._in_force = Output(node, ARRAY_TYPE, steering_messages.REFERENCE)
        self._steered = Input(node, ARRAY_TYPE, steering_messages.STEER, 1, reliable=True)

    def publish(self, now: float, elapsed: float) -> None:
        world = self._world
        for data in self._steered.drain():
            with suppress(ValueError):
                self._script.override(steering_messages.read(data), self._leaders)
        played = self._script.at(elapsed)
        self._outputs.send(now, {k: world.in_own_frame(k, q) for k, q in played.items()})
        heard = zip(self._leaders, *self._heard.read(now), strict=True)
        given = {k: world.in_world(k, q) for k, q, fresh in heard if fresh} | played
        in_force = (given[k] for k in self._leaders if k in given and world.alive[k])
        self._in_force.send(steering_messages.write(next(in_force, None)))
