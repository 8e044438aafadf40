"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros import theory
from consensus_ros.common.extensions import Extensible
from consensus_ros.control import Controller, Inputs, Outputs
from consensus_ros.control.clock import Period
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.numerics.arrays import ALL, Stream
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.steering_keys import read_references
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.exchange import Exchange
from consensus_ros.simulation.link_emulator import require_room
from consensus_ros.simulation.references import ReferenceScript
from consensus_ros.simulation.sensors import Sensors
from consensus_ros.simulation.world import World


class Simulation(Extensible):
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
                "choose a simulated body with --body, or use `consensus-ros run`."
            )
        require_room(scenario)
        self.world = World(scenario, body)
        if scenario.sensor_mount_error:
            self.world.cameras.correct(scenario.interface, scenario.robots)
        self._sensors = Sensors(scenario, self.world)
        self.evaluator = RunEvaluator(scenario, observers)
        self.evaluator.warnings += theory.warnings(scenario) + self.world.warnings
        self._generator = Stream.RADIO.generator(scenario.seed)
        self._steps = 0
        self._references = ReferenceScript(scenario.references)
        self._each_second = Period(1.0)
        self.paused = np.zeros(len(scenario.robots), dtype=bool)
        """Which robots are paused. `pause` sets them all."""
        self._resumed: Sequence[int] = ()
        self.outputs: Outputs | None = None
        """What the robots' controller gave at the last step: their modes, faults and reports."""
        self._configure(scenario)

    def run(self) -> Result:
        """Step until the run is over."""
        while not self.evaluator.finished:
            self.step()
        return self.evaluator.result()

    def close(self) -> None:
        """End Gazebo, if it moves the robots. Garbage collection does that too."""
        self.world.close()

    def change(self, **keys: Any) -> None:
        """Go on with another `graph`, `goal`, `formation` or `network`."""
        fixed = keys.keys() - {"graph", "goal", "formation", "network"}
        if fixed:
            raise ScenarioError(f"{min(fixed)} cannot change during a run.")
        old = self.pipeline
        self._configure(self.scenario.replace(**keys))
        self.pipeline.adopt(old)

    def pause(self, paused: bool = True) -> None:
        """Command every robot zero, or else `resume`."""
        self.paused[:] = paused
        if not paused:
            self._resumed = range(len(self.paused))

    def resume(self) -> None:
        """End a pause. A robot that kept being stopped also gets test turns again."""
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
        event: dict[str, Any] = {"at": self._steps / self.scenario.rate, "rate": rate}
        event["reference"] = "none" if attitude is None else {"quaternion_xyzw": attitude}
        event |= {} if leader is None else {"leader": leader}
        roster = Roster(Field(self.scenario.robots, "set_reference"))
        events = Field([event], "set_reference", "events")
        self._references.give(*read_references(events, roster, self.scenario.leaders))

    def kick(self, robot: int) -> None:
        """Throw the robot with this index to a random state."""
        self.world.kick(robot)

    def step(self) -> Frame:
        """Sense, exchange, command and move. Returns the swarm as it was before it moved."""
        world = self.world
        now = self._steps / self.scenario.rate
        restarted = world.play_events(now)
        if restarted:
            self.pipeline.forget(np.array(restarted))
        self.outputs = outputs = self.pipeline.tick(now, self._inputs(now))
        self._resumed = ()
        self.evaluator.stopped = outputs.stops
        if self._each_second.begins(now):
            for fault in outputs.health.faults:
                self.evaluator.warn(fault.subject, fault.text)
        frame = self.evaluator.observe(now, now, world.states, world.alive, outputs.commands)
        world.advance(outputs.commands, 1 / self.scenario.rate)
        self._steps += 1
        return frame

    def _configure(self, scenario: Scenario) -> None:
        self.scenario = self.evaluator.scenario = scenario
        self.pipeline = Controller(scenario.control, np.arange(len(scenario.robots)))
        """The one controller that runs all the robots."""
        self._exchange = Exchange(
            scenario, self.pipeline, self.world, self._sensors, self._generator
        )

    def _inputs(self, now: float) -> Inputs:
        attitudes = self._sensors.attitudes(now)
        everyone = self.world.alive.all() and not self.scenario.sensor_delay.attitude
        return Inputs(
            attitudes=(ALL if everyone else attitudes.senders, attitudes.rows),
            reports=partial(self._exchange.reports, now),
            relatives=partial(self._exchange.relatives, now, attitudes),
            references=self._give_references(now) if self.scenario.leaders else {},
            paused=self.paused,
            resumed=self._resumed,
        )

    def _give_references(self, now: float) -> dict[int, list[float]]:
        """Each working leader's reference, in its own frame. The run is judged by the first."""
        world = self.world
        references = self._references.at(now)
        leaders = [k for k in self.scenario.leaders if k in references and world.alive[k]]
        self.evaluator.reference = references[leaders[0]] if leaders else None
        return {k: [now, *world.in_own_frame(k, references[k]).tolist()] for k in leaders}


def simulate(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to its end. Each observer is called with the `Frame` of every step."""
    with closing(Simulation(scenario, observers)) as simulation:
        return simulation.run()
