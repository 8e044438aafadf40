"""What the robots of an offline run hear and measure of each other."""

import numpy as np

from consensus_ros.control import Controller
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.reports import NO_REVERSE, Reports
from consensus_ros.numerics.arrays import ALL, Indices, Selection, scaled, take_rows
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.link_emulator import LinkEmulator
from consensus_ros.simulation.sensors import Measurements, Sensors
from consensus_ros.simulation.world import World


class Exchange:
    """Stands in for the radios and the cameras of a controller that runs the whole swarm."""

    def __init__(
        self,
        scenario: Scenario,
        controller: Controller,
        world: World,
        sensors: Sensors,
        generator: np.random.Generator,
    ) -> None:
        self._scenario = scenario
        self._controller = controller
        self._world = world
        self._sensors = sensors
        self._relative_links = LinkEmulator(scenario, len(controller.links), generator)
        self._report_links = LinkEmulator(scenario, len(controller.links), generator)

    def reports(self, now: float, sent: Reports | None) -> Messages | None:
        """Send these reports over the links that are on, and return those that arrive now."""
        return self._report_links.carry(now, self._addressed(sent) if sent else None)

    def relatives(self, now: float, attitudes: Measurements, wanted: Selection) -> Messages | None:
        """Measure the senders of the wanted links, and return the measurements that arrive now."""
        if not self._scenario.control.measures_neighbours:
            return None
        if isinstance(wanted, slice) or self._sensors.relatives_are_late:
            wanted = self._controller.links.numbers
        elif not len(wanted):
            return None
        return self._relative_links.carry(now, self._measured(now, wanted, attitudes))

    def _addressed(self, sent: Reports) -> Messages:
        """A copy of each report for each link, with the columns that are for its receiver alone."""
        incoming = self._controller.links
        layout = self._controller.layout
        sending = np.zeros_like(self._world.alive)
        sending[sent.senders] = self._world.alive[sent.senders]
        links = incoming.numbers[sending[incoming.senders[incoming.on]]]
        reports = take_rows(sent.table, np.searchsorted(sent.senders, incoming.senders[links]))
        reverse = self._scenario.graph.union.reverse[links]
        if sent.flows is not None:
            reports[:, layout.flow] = scaled(reverse >= 0, sent.flows[reverse])
        if sent.offsets is not None:
            reports[:, layout.reverse] = take_rows(sent.offsets, reverse)
            reports[reverse < 0, layout.reverse] = NO_REVERSE
        return self._sliced(links), reports

    def _measured(self, now: float, links: Indices, attitudes: Measurements) -> Messages:
        incoming = self._controller.links
        senders = incoming.senders[links]
        if self._world.frames is None:  # each robot reads its neighbours' own attitudes
            places = np.full(len(self._world.alive), -1)
            places[attitudes.senders] = np.arange(len(attitudes.senders))
            heard = places[senders] >= 0
            return links[heard], attitudes.rows[places[senders[heard]]]
        measured = self._sensors.relatives(now, now, senders, incoming.rows[links])
        if len(measured.rows) == len(senders) and not self._sensors.relatives_are_late:
            return self._sliced(links), measured.rows
        links = self._scenario.graph.union.find(measured.senders, measured.receivers)
        on = np.append(incoming.is_on, False)[links]
        return links[on], measured.rows[on]

    def _sliced(self, links: Indices) -> Selection:
        return ALL if len(links) == len(self._controller.links) else links
