"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros import theory
from consensus_ros.common.extensions import Extensible
from consensus_ros.control import Outputs
from consensus_ros.control.clock import Period
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.gains import with_gains
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.steering_keys import read_references
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.swarm import SimulatedSwarm


class Simulation(SimulatedSwarm, Extensible):
    """An offline run that is advanced one step at a time."""

    def __init__(
        self, scenario: Scenario, observers: Sequence[Observer] = (), *, body: Plant | None = None
    ) -> None:
        """`body` is a plant of your own, in place of the scenario's."""
        if body is not None and scenario.body.kind == "external":
            scenario = scenario.replace(body="kinematic")  # it is simulated after all
        super().__init__(scenario, body)
        self.evaluator = RunEvaluator(scenario, observers)
        self.evaluator.warnings += theory.warnings(scenario) + self.world.warnings
        self._each_second = Period(1.0)
        self.outputs: Outputs | None = None
        """What the robots' controller gave at the last step: their modes, faults and reports."""

    def run(self) -> Result:
        """Step until the run is over."""
        while not self.evaluator.finished:
            self.step()
        return self.result()

    def result(self) -> Result:
        """Of the run so far."""
        return with_gains(self.evaluator.result(), self.scenario)

    def close(self) -> None:
        """End Gazebo, if it moves the robots. Garbage collection does that too."""
        self.world.close()

    def change(self, **keys: Any) -> None:
        """Go on with another `graph`, `goal`, `formation` or `network`."""
        fixed = keys.keys() - {"graph", "goal", "formation", "network"}
        if fixed:
            raise ScenarioError(f"{min(fixed)} cannot change during a run.")
        old = self.pipeline
        scenario = self.scenario.replace(**keys)
        scenario.require_positions()
        self._configure(scenario)
        self.pipeline.adopt(old)
        self.evaluator.scenario = scenario

    def pause(self, paused: bool = True) -> None:
        """Command every robot zero, or else end that."""
        self.paused[:] = paused
        if not paused:
            self._resumed = range(len(self.paused))

    def stop(self) -> None:
        """Stop the fleet. `resume` or the live view ends that."""
        self.is_stopped = True

    def resume(self) -> None:
        """End a stop or a pause. A robot that kept being stopped also gets test turns again."""
        self.is_stopped = False
        self.pause(False)

    def set_reference(
        self,
        attitude: ArrayLike | None,
        leader: int | str | None = None,
        rate: ArrayLike = (0, 0, 0),
    ) -> None:
        """Give a leader a quaternion xyzw in the world's frame, turning at `rate`; or None.

        The leader is by default the first.
        """
        event: dict[str, Any] = {"at": self.time, "rate": rate}
        event["reference"] = "none" if attitude is None else {"quaternion_xyzw": attitude}
        event |= {} if leader is None else {"leader": leader}
        roster = Roster(Field(self.scenario.robots, "set_reference"))
        events = Field([event], "set_reference", "events")
        self.script.give(*read_references(events, roster, self.scenario.leaders))

    def drive(self, velocities: ArrayLike) -> None:
        """From now on, stand in for `drive_topic`: m/s along each robot's own x, y and z.

        Give one row for all the robots, or a row for each.
        """
        if self.world.positions is None or self.scenario.cruise:
            raise ScenarioError("drive needs a scenario that has positions, and no cruise.")
        driven = np.array(velocities, dtype=float)
        if driven.shape not in [(3,), self.world.positions.shape] or not np.isfinite(driven).all():
            raise ScenarioError("drive needs three finite numbers, or three for each robot.")
        self._driven = driven

    def kick(self, robot: int) -> None:
        """Throw the robot with this index to a random state."""
        self.world.kick(robot)

    def step(self) -> Frame:
        """Sense, exchange, command and move. Returns the swarm as it was before it moved."""
        world, now = self.world, self.time
        self.outputs = outputs = self.control()
        self.evaluator.stopped = outputs.stops
        if self.scenario.leaders:
            self.evaluator.reference = self.reference
        if self._each_second.begins(now):
            for fault in outputs.health.faults:
                self.evaluator.warn(fault.subject, fault.text)
        frame = self.evaluator.observe(
            now, now, world.states, world.alive, outputs.commands, positions=world.positions
        )
        self.move(outputs)
        return frame


def simulate(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to its end. Each observer is called with the `Frame` of every step."""
    with closing(Simulation(scenario, observers)) as simulation:
        return simulation.run()
