"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.arrays import ALL, Array
from consensus_ros.control.controller import Controller
from consensus_ros.scenario import Scenario, ScenarioError, theory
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
        self.scenario = scenario
        self.world = World(scenario)
        self.controller = Controller(scenario, np.arange(len(scenario.robots)))
        self.referee = Referee(scenario, observers)
        self.referee.warnings += theory.warnings(scenario)
        self._steps = 0

    def step(self) -> Frame:
        """Sense, talk, command and move. Returns the swarm as it was before it moved."""
        world, controller, wiring = self.world, self.controller, self.controller.wiring
        now = self._steps / self.scenario.rate
        attitudes = world.attitudes()
        controller.sense(now, ALL, _stamped(now, attitudes))
        senders, receivers = wiring.senders[wiring.on], wiring.rows[wiring.on]
        controller.sight(wiring.on, _stamped(now, world.sightings(attitudes, senders, receivers)))
        if self.scenario.law.talks:
            controller.hear(wiring.on, controller.report()[senders])
        commands = controller.step()
        frame = self.referee.observe(now, now, world.states, world.alive, commands)
        world.advance(commands, 1 / self.scenario.rate)
        self._steps += 1
        return frame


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
