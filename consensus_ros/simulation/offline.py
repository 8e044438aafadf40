"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros import theory
from consensus_ros.common.extensions import Extensible
from consensus_ros.control import Controller, Inputs, Outputs, Stage
from consensus_ros.control.clock import Period
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.numerics.arrays import ALL, Array, Stream
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.steering_keys import read_references
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.exchange import Exchange
from consensus_ros.simulation.link_emulator import require_room
from consensus_ros.simulation.nearby import ALL_PAIRS_UP_TO, NearbyPairs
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
        self._driven: Array | None = None
        self._published = np.tile([-np.inf, 0, 0, 0], (len(scenario.robots), 1))  # last positions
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
        scenario = self.scenario.replace(**keys)
        scenario.require_positions()
        self._configure(scenario)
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
        world = self.world
        now = self._steps / self.scenario.rate
        restarted = world.play_events(now)
        if restarted:
            self.pipeline.forget(np.array(restarted))
        if self._nearby and self._nearby.are_outdated():
            self._relist()
        self.outputs = outputs = self.pipeline.tick(now, self._inputs(now))
        self._resumed = ()
        self.evaluator.stopped = outputs.stops
        if self._each_second.begins(now):
            for fault in outputs.health.faults:
                self.evaluator.warn(fault.subject, fault.text)
        frame = self.evaluator.observe(
            now, now, world.states, world.alive, outputs.commands, positions=world.positions
        )
        world.advance(outputs.commands, 1 / self.scenario.rate, self._velocities(outputs))
        self._steps += 1
        return frame

    def _configure(self, scenario: Scenario) -> None:
        self.scenario = self.evaluator.scenario = self._sensors.scenario = scenario
        is_large = scenario.needs_positions and len(scenario.robots) > ALL_PAIRS_UP_TO
        self._nearby = NearbyPairs(scenario.control, self.world) if is_large else None
        self._connect()

    def _connect(self) -> None:
        scenario = self.scenario
        settings = scenario.control
        if self._nearby:
            settings = settings.limited_to(self._nearby.listed())
            require_room(scenario, len(settings.watched_pairs))
        self.pipeline = Controller(settings, np.arange(len(scenario.robots)))
        """The one controller that runs all the robots."""
        self._exchange = Exchange(
            scenario, self.pipeline, self.world, self._sensors, self._generator
        )

    def _relist(self) -> None:
        """Go on with the pairs that are near by now."""
        old, exchange = self.pipeline, self._exchange
        self._connect()
        self.pipeline.continue_from(old)
        self._exchange.take_over(exchange)
        around = self.pipeline.surroundings
        if around and around.is_shared:  # a robot would have been hearing these all along
            (new,) = np.isin(around.keys, old.settings.watched_pairs.keys, invert=True).nonzero()
            around.introduce(new, self._published[around.senders[new]])

    def _velocities(self, outputs: Outputs) -> Array | None:
        """The linear velocities that an agent would send with these commands."""
        if outputs.forward is not None:
            return np.outer(outputs.forward, [1, 0, 0])
        if self._driven is None:
            return None
        is_active = np.array([mode.stage is Stage.ACTIVE for mode in outputs.modes])
        return np.where(is_active[:, None], self._driven, 0.0)

    def _inputs(self, now: float) -> Inputs:
        inputs = self._attitude_inputs(now)
        around = self.pipeline.surroundings
        if around is None:
            return inputs
        if not around.is_shared:
            return inputs._replace(sightings=self._exchange.sightings(now, None))
        positions = self._sensors.own_positions(now)
        self._published[positions.senders] = positions.rows
        sightings = self._exchange.sightings(now, positions)
        return inputs._replace(positions=(positions.senders, positions.rows), sightings=sightings)

    def _attitude_inputs(self, now: float) -> Inputs:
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
