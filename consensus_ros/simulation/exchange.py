"""What the robots of an offline run hear and measure of each other."""

import numpy as np

from consensus_ros.control import Controller
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.reports import NO_REVERSE, Reports
from consensus_ros.numerics.arrays import ALL, NO_ROWS, Array, Indices, Selection, scaled, take_rows
from consensus_ros.numerics.chance import Chance
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.link_emulator import LinkChance, LinkEmulator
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
        chance: Chance,
    ) -> None:
        self._scenario = scenario
        self._controller = controller
        self._world = world
        self._sensors = sensors
        around = controller.surroundings
        self._relative_links, self._report_links, self._sighting_links = (
            LinkEmulator(scenario, len(rows), LinkChance(chance, rows))
            for rows in [controller.links.rows] * 2 + [around.rows if around else NO_ROWS]
        )

    def take_over(self, old: "Exchange") -> None:
        """Carry on what is in flight, where only the near pairs have changed."""
        settings, before = self._controller.settings, old._controller.settings
        links = settings.graph.union.find(before.graph.union.senders, before.graph.union.receivers)
        self._relative_links.take_over(old._relative_links, links)
        self._report_links.take_over(old._report_links, links)
        pairs = before.watched_pairs
        numbers = settings.watched_pairs.find(pairs.senders, pairs.receivers)
        self._sighting_links.take_over(old._sighting_links, numbers)

    def sightings(self, now: float, positions: Measurements | None) -> Messages | None:
        """The others' positions that arrive now: as those publish them, or else by camera."""
        pairs = self._controller.settings.watched_pairs
        if positions is not None:
            return self._sighting_links.carry(now, self._read_from(positions, pairs.senders))
        seen = self._sensors.sightings(now, now, pairs.senders, pairs.receivers)
        numbers = pairs.find(seen.senders, seen.receivers)
        return self._sighting_links.carry(now, (numbers[numbers >= 0], seen.rows[numbers >= 0]))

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
        reverse = self._controller.settings.graph.union.reverse[links]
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
            heard, rows = self._read_from(attitudes, senders)
            return links[heard], rows
        measured = self._sensors.relatives(now, now, senders, incoming.rows[links])
        if len(measured.rows) == len(senders) and not self._sensors.relatives_are_late:
            return self._sliced(links), measured.rows
        links = self._controller.settings.graph.union.find(measured.senders, measured.receivers)
        on = np.append(incoming.is_on, False)[links]
        return links[on], measured.rows[on]

    def _read_from(self, published: Measurements, senders: Indices) -> tuple[Indices, Array]:
        """Which of these senders have published, and the row of each that has."""
        places = np.full(len(self._world.alive), -1)
        places[published.senders] = np.arange(len(published.senders))
        (heard,) = (places[senders] >= 0).nonzero()
        return heard, published.rows[places[senders[heard]]]

    def _sliced(self, links: Indices) -> Selection:
        return ALL if len(links) == len(self._controller.links) else links
