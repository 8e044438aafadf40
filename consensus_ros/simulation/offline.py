"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consensus_ros import theory
from consensus_ros.compatibility.members import with_released_names
from consensus_ros.control.controller import Controller
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.numerics.arrays import ALL, Array, Selection, Stream, scaled
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.link_emulator import LinkEmulator
from consensus_ros.simulation.world import World


@with_released_names
class Simulation:
    """An offline run that is advanced one step at a time."""

    def __init__(
        self, scenario: Scenario, observers: Sequence[Observer] = (), *, body: Plant | None = None
    ) -> None:
        """`body` is a plant of your own, in place of the scenario's."""
        if body is not None and scenario.body.kind == "external":
            scenario = scenario.replace(body="kinematic")  # it is simulated after all
        if scenario.body.kind == "external":
            raise ScenarioError(
                f"{scenario.source}: body is external, so there is nothing to simulate; "
                "choose a simulated body, or use `consensus-ros run`."
            )
        self.world = World(scenario, body)
        self.evaluator = RunEvaluator(scenario, observers)
        self.evaluator.warnings += theory.warnings(scenario)
        self._generator = Stream.RADIO.generator(scenario.seed)
        self._steps = 0
        self._configure(scenario)

    def run(self) -> Result:
        """Step until the run is over."""
        while not self.evaluator.finished:
            self.step()
        return self.evaluator.result()

    def change(self, **keys: Any) -> None:
        """Go on with another `graph`, `goal` or `network`."""
        fixed = keys.keys() - {"graph", "goal", "network"}
        if fixed:
            raise ScenarioError(f"{min(fixed)} cannot change during a run.")
        old = self.controller
        self._configure(self.scenario.replace(**keys))
        self.controller.adopt(old)

    def kick(self, robot: int) -> None:
        """Throw the robot with this index to a random state."""
        self.world.kick(robot)

    def step(self) -> Frame:
        """Sense, exchange, command and move. Returns the swarm as it was before it moved."""
        world = self.world
        controller = self.controller
        now = self._steps / self.scenario.rate
        restarted = world.play_events(now)
        if restarted:
            controller.forget(np.array(restarted))
        attitudes = world.attitudes()
        alive = ALL if world.alive.all() else np.flatnonzero(world.alive)
        controller.sense(now, alive, _stamped(now, attitudes[alive]))
        self._exchange(now, attitudes)
        commands = controller.step()
        frame = self.evaluator.observe(now, now, world.states, world.alive, commands)
        world.advance(commands, 1 / self.scenario.rate)
        self._steps += 1
        return frame

    def _configure(self, scenario: Scenario) -> None:
        self.scenario = self.evaluator.scenario = scenario
        self.controller = Controller(scenario.control, np.arange(len(scenario.robots)))
        count = len(self.controller.links)
        self._relative_links = LinkEmulator(scenario, count, self._generator)
        self._report_links = LinkEmulator(scenario, count, self._generator)

    def _exchange(self, now: float, attitudes: Array) -> None:
        """Hand each robot what it measures of its in-neighbours, and what they report."""
        controller = self.controller
        incoming = controller.links
        alive = self.world.alive
        links = incoming.on
        if not alive.all():
            links = np.flatnonzero(incoming.is_on & alive[incoming.senders] & alive[incoming.rows])
        if controller.neighbours.wants_relative(now):
            measured = self.world.relatives(
                attitudes, incoming.senders[links], incoming.rows[links]
            )
            arrived = self._relative_links.carry(now, (links, _stamped(now, measured)))
            if arrived:
                controller.receive_relative(*arrived)
        if self.scenario.law.talks:
            arrived = self._report_links.carry(now, (links, self._reports(links)))
            if arrived:
                controller.receive_report(*arrived)

    def _reports(self, links: Selection) -> Array:
        controller = self.controller
        reports = controller.report()[controller.links.senders[links]]
        if not self.scenario.flows:
            return reports
        reverse = self.scenario.graph.union.reverse[links]
        flows = scaled(reverse >= 0, controller.flows[reverse])
        return np.hstack([reports, flows.reshape(-1, self.scenario.space.manifold.size)])


def simulate(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to its end. Each observer is called with the `Frame` of every step."""
    return Simulation(scenario, observers).run()


def _stamped(now: float, states: Array) -> Array:
    rows = np.empty((len(states), 1 + int(np.prod(states.shape[1:]))))
    rows[:, 0] = now
    rows[:, 1:] = states.reshape(rows[:, 1:].shape)
    return rows
