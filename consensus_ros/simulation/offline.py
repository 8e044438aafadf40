"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consensus_ros.arrays import ALL, Array, Stream, scaled
from consensus_ros.control.controller import Controller
from consensus_ros.scenario import Scenario, ScenarioError, theory
from consensus_ros.simulation.radio import Radio
from consensus_ros.simulation.referee import Observer, Referee
from consensus_ros.simulation.result import Frame, Result
from consensus_ros.simulation.world import World


class Simulation:
    """An offline run that is advanced one step at a time."""

    def __init__(self, scenario: Scenario, observers: Sequence[Observer] = ()) -> None:
        if scenario.body.kind == "external":
            raise ScenarioError(
                f"{scenario.source}: body is external, so there is nothing to simulate; "
                "choose a simulated body, or use `consensus-ros run`."
            )
        self.world = World(scenario)
        self.referee = Referee(scenario, observers)
        self.referee.warnings += theory.warnings(scenario)
        self._chance = Stream.RADIO.generator(scenario.seed)
        self._steps = 0
        self._equip(scenario)

    def change(self, **keys: Any) -> None:
        """Go on with another `graph`, `goal` or `network`."""
        if fixed := keys.keys() - {"graph", "goal", "network"}:
            raise ScenarioError(f"{min(fixed)} cannot change during a run.")
        old = self.controller
        self._equip(self.scenario.replace(**keys))
        self.controller.adopt(old)

    def kick(self, robot: int) -> None:
        """Throw the robot with this index to a random state."""
        self.world.kick(robot)

    def step(self) -> Frame:
        """Sense, talk, command and move. Returns the swarm as it was before it moved."""
        world, controller = self.world, self.controller
        now = self._steps / self.scenario.rate
        if befallen := world.play_events(now):
            controller.forget(np.array(befallen))
        attitudes = world.attitudes()
        alive = ALL if world.alive.all() else np.flatnonzero(world.alive)
        controller.sense(now, alive, _stamped(now, attitudes[alive]))
        self._talk(now, attitudes)
        commands = controller.step()
        frame = self.referee.observe(now, now, world.states, world.alive, commands)
        world.advance(commands, 1 / self.scenario.rate)
        self._steps += 1
        return frame

    def _equip(self, scenario: Scenario) -> None:
        self.scenario = self.referee.scenario = scenario
        self.controller = Controller(scenario, np.arange(len(scenario.robots)))
        self._radios = Radio(self.controller, self._chance), Radio(self.controller, self._chance)

    def _talk(self, now: float, attitudes: Array) -> None:
        controller, wiring, alive = self.controller, self.controller.wiring, self.world.alive
        links = wiring.on
        if not alive.all():
            links = np.flatnonzero(wiring.is_on & alive[wiring.senders] & alive[wiring.rows])
        senders = wiring.senders[links]
        if controller.neighbours.wants_sightings(now):
            sightings = self.world.sightings(attitudes, senders, wiring.rows[links])
            if arrived := self._radios[0].carry((links, _stamped(now, sightings))):
                controller.sight(*arrived)
        if not self.scenario.law.talks:
            return
        reports = controller.report()[senders]
        if self.scenario.flows:
            reverse, size = (
                self.scenario.graph.union.reverse[links],
                self.scenario.space.manifold.size,
            )
            flows = scaled(reverse >= 0, controller.memory.links[reverse])
            reports = np.concatenate([reports, flows.reshape(-1, size)], axis=1)
        if arrived := self._radios[1].carry((links, reports)):
            controller.hear(*arrived)


def simulate(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to its end. Each observer is called with the `Frame` of every step."""
    simulation = Simulation(scenario, observers)
    while not simulation.referee.finished:
        simulation.step()
    return simulation.referee.result()


def _stamped(now: float, states: Array) -> Array:
    rows = np.empty((len(states), 1 + int(np.prod(states.shape[1:]))))
    rows[:, 0], rows[:, 1:] = now, states.reshape(rows[:, 1:].shape)
    return rows
