"""A whole run without ROS: the same controller as on the robots, as fast as it can go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros import theory
from consensus_ros.compatibility.members import with_released_names
from consensus_ros.control.controller import Controller
from consensus_ros.control.faults import faults
from consensus_ros.control.pacing import Period
from consensus_ros.control.reports import NO_REVERSE
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.result import Frame, Result
from consensus_ros.numerics.arrays import ALL, Indices, Selection, Stream, scaled, take_rows
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.steering_keys import read_references
from consensus_ros.simulation.bodies import Plant
from consensus_ros.simulation.link_emulator import LinkEmulator, Messages, require_room
from consensus_ros.simulation.references import ReferenceScript
from consensus_ros.simulation.sensors import Measurements, Sensors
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
                "choose a simulated body with --body, or use `consensus-ros run`."
            )
        require_room(scenario)
        self.world = World(scenario, body)
        if scenario.sensor_mount_error:
            self.world.cameras.correct(scenario.interface, scenario.robots)
        self._sensors = Sensors(scenario, self.world)
        self.evaluator = RunEvaluator(scenario, observers)
        self.evaluator.warnings += theory.warnings(scenario)
        self._generator = Stream.RADIO.generator(scenario.seed)
        self._steps = 0
        self._references = ReferenceScript(scenario.references)
        self._each_second = Period(1.0)
        self._configure(scenario)

    def run(self) -> Result:
        """Step until the run is over."""
        while not self.evaluator.finished:
            self.step()
        return self.evaluator.result()

    def change(self, **keys: Any) -> None:
        """Go on with another `graph`, `goal`, `formation` or `network`."""
        fixed = keys.keys() - {"graph", "goal", "formation", "network"}
        if fixed:
            raise ScenarioError(f"{min(fixed)} cannot change during a run.")
        old = self.controller
        self._configure(self.scenario.replace(**keys))
        self.controller.adopt(old)

    def pause(self, paused: bool = True) -> None:
        """Command every robot zero, or let them go on."""
        self.controller.paused[:] = paused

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
        controller = self.controller
        now = self._steps / self.scenario.rate
        restarted = world.play_events(now)
        if restarted:
            controller.forget(np.array(restarted))
        attitudes = self._sensors.attitudes(now)
        everyone = world.alive.all() and not self.scenario.sensor_delay.attitude
        controller.sense(now, ALL if everyone else attitudes.senders, attitudes.rows)
        self._exchange(now, attitudes)
        if self.scenario.leaders:
            self._give_references(now)
        commands = controller.step()
        if self._each_second.begins(now):
            self._note_faults()
        if controller.motion:
            self.evaluator.stopped = controller.motion.causes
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

    def _exchange(self, now: float, attitudes: Measurements) -> None:
        """Hand each robot what its in-neighbours report, and what it measures of them."""
        controller = self.controller
        arrived = self._report_links.carry(now, self._reports())
        if arrived:
            controller.receive_report(*arrived)
        links = controller.wanted_relatives
        if self._sensors.relatives_are_late and controller.settings.measures_neighbours:
            links = controller.links.numbers
        if links is not None:
            arrived = self._relative_links.carry(now, self._relatives(now, links, attitudes))
            if arrived:
                controller.receive_relative(*arrived)

    def _relatives(self, now: float, links: Indices, attitudes: Measurements) -> Messages:
        incoming = self.controller.links
        senders = incoming.senders[links]
        if self.world.frames is None:  # each robot reads its neighbours' own attitudes
            places = np.full(len(self.world.alive), -1)
            places[attitudes.senders] = np.arange(len(attitudes.senders))
            heard = places[senders] >= 0
            return links[heard], attitudes.rows[places[senders[heard]]]
        measured = self._sensors.relatives(now, now, senders, incoming.rows[links])
        if len(measured.rows) == len(senders) and not self._sensors.relatives_are_late:
            return self._sliced(links), measured.rows
        links = self.scenario.graph.union.find(measured.senders, measured.receivers)
        on = np.append(incoming.is_on, False)[links]
        return links[on], measured.rows[on]

    def _reports(self) -> Messages | None:
        controller = self.controller
        incoming = controller.links
        layout = controller.layout
        senders = controller.senders
        if senders is None:
            return None
        sending = np.zeros_like(self.world.alive)
        sending[senders] = self.world.alive[senders]
        links = incoming.numbers[sending[incoming.senders[incoming.on]]]
        places = np.searchsorted(senders, incoming.senders[links])
        reports = take_rows(controller.broadcast(senders), places)
        reverse = self.scenario.graph.union.reverse[links]
        if self.scenario.flows:
            flows = scaled(reverse >= 0, controller.flows[reverse])
            reports[:, layout.flow] = flows.reshape(-1, self.scenario.space.geometry.size)
        offsets = controller.neighbours.offsets
        if offsets and self.scenario.law.screens:
            reports[:, layout.reverse] = take_rows(offsets.outgoing, reverse)
            reports[reverse < 0, layout.reverse] = NO_REVERSE
        return self._sliced(links), reports

    def _sliced(self, links: Indices) -> Selection:
        return ALL if len(links) == len(self.controller.links) else links

    def _give_references(self, now: float) -> None:
        references = self._references.at(now)
        leaders = [k for k in self.scenario.leaders if k in references and self.world.alive[k]]
        for leader in leaders:
            own = self.world.in_own_frame(leader, references[leader])
            self.controller.receive_reference(leader, [now, *own.tolist()])
        self.evaluator.reference = references[leaders[0]] if leaders else None

    def _note_faults(self) -> None:
        for fault in faults(self.controller, self.scenario.robots):
            self.evaluator.warn(fault.subject, fault.text)


def simulate(scenario: Scenario, observers: Sequence[Observer] = ()) -> Result:
    """Run a scenario to its end. Each observer is called with the `Frame` of every step."""
    return Simulation(scenario, observers).run()
