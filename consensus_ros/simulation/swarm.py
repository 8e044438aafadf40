"""Simulated robots under one controller: the loop of an offline run, with nobody to judge it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from consensus_ros.control import Cause, Controller, Inputs, Outputs, Stage
from consensus_ros.numerics.arrays import ALL, Array, Stream
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.exchange import Exchange
from consensus_ros.simulation.link_emulator import require_room
from consensus_ros.simulation.nearby import ALL_PAIRS_UP_TO, NearbyPairs
from consensus_ros.simulation.references import ReferenceScript
from consensus_ros.simulation.sensors import Sensors
from consensus_ros.simulation.world import World


def require_simulated(scenario: Scenario) -> None:
    """Refuse a scenario that cannot run offline."""
    if scenario.body.kind == "external":
        raise ScenarioError(
            f"{scenario.source}: body is external, so there is nothing to simulate; "
            "choose a simulated body with --body, or use `consensus-ros run`."
        )
    scenario.require_positions()
    require_room(scenario)


class SimulatedSwarm:
    """Each step is `control`, and then `move`. An observer looks in between."""

    def __init__(self, scenario: Scenario, body: Plant | None = None) -> None:
        require_simulated(scenario)
        self.world = World(scenario, body)
        if scenario.sensor_mount_error:
            self.world.cameras.correct(scenario.interface, scenario.robots)
        self._sensors = Sensors(scenario, self.world)
        self._radio = scenario.chance(Stream.RADIO)
        self._steps = 0
        self.script = ReferenceScript(scenario.references)
        self.reference: Array | None = None
        """That of the first working leader to have one, in the world's frame."""
        self.paused = np.zeros(len(scenario.robots), dtype=bool)
        """Which robots are paused."""
        self.is_stopped = False
        """Whether the fleet's stop is in force."""
        self._resumed: Sequence[int] = ()
        self._driven: Array | None = None
        self._published = np.tile([-np.inf, 0, 0, 0], (len(scenario.robots), 1))  # last positions
        self._configure(scenario)

    @property
    def time(self) -> float:
        return self._steps / self.scenario.rate

    def control(self) -> Outputs:
        """Play the events that are due, and have the robots sense, talk and command."""
        restarted = self.world.play_events(self.time)
        if restarted:
            self.pipeline.forget(np.array(restarted))
        if self._nearby and self._nearby.are_outdated():
            self._relist()
        outputs = self.pipeline.tick(self.time, self._inputs(self.time))
        self._resumed = ()
        return outputs

    def move(self, outputs: Outputs) -> None:
        self.world.advance(outputs.commands, 1 / self.scenario.rate, self._velocities(outputs))
        self._steps += 1

    def _configure(self, scenario: Scenario) -> None:
        self.scenario = self._sensors.scenario = scenario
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
        self._exchange = Exchange(scenario, self.pipeline, self.world, self._sensors, self._radio)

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
            causes=[Cause.FLEET_STOP] * len(self.paused) if self.is_stopped else (),
            resumed=self._resumed,
        )

    def _give_references(self, now: float) -> dict[int, list[float]]:
        """Each working leader's reference, in its own frame."""
        world = self.world
        references = self.script.at(now)
        leaders = [k for k in self.scenario.leaders if k in references and world.alive[k]]
        self.reference = references[leaders[0]] if leaders else None
        firsts = range(0, len(world.alive), self.pipeline.settings.swarm_size)  # of each swarm
        return {
            first + k: [now, *world.in_own_frame(first + k, references[k]).tolist()]
            for first in firsts
            for k in leaders
        }
