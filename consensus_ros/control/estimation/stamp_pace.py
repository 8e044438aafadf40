"""How fast a sensor's stamps advance, against our clock. It tells a simulator's time from ours."""

import numpy as np

from consensus_ros.control.estimation.screening import Screen
from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import Array, Mask

MAX_DELAY = 30.0
"""Seconds. No sensor is that late, so a stamp that is further from our time is another clock's."""
SLOW, FAST = 0.8, 1.25
"""Between these two paces, a clock counts as keeping time with ours.

The margin is for the jitter of arrivals. A real clock's own rate is off by far less.
"""
_INTERVALS = 10  # between routine ticks: two seconds, in which one burst cannot move the median


class StampPace:
    """Measures the pace of stamps from another clock. Stamps from ours count as a pace of 1."""

    def __init__(self, store: Store) -> None:
        state = store.per_robot("stamp pace")
        self.paces: Array = state.array(1.0)
        """For each robot: the seconds by which its stamps advance in one of ours."""
        self.is_off: Mask = state.array(False)
        """Whether that has been outside SLOW to FAST for long enough to tell the user."""
        self._stamps: Array = state.array(0.0)
        self._arrivals: Array = state.array(-np.inf)
        self._ratios: Array = state.array(np.full(_INTERVALS, np.inf))  # infinite until measured

    def update(self, sensors: Screen) -> None:
        """Call it at each routine tick."""
        foreign = sensors.clock_offset != 0
        if not (np.count_nonzero(foreign) or np.count_nonzero(self.paces != 1)):
            return
        stamps = sensors.sample[0] - sensors.clock_offset
        for row in np.flatnonzero(sensors.arrived > self._arrivals).tolist():
            advance = stamps[row] - self._stamps[row]
            # A stamp that stands still or goes back is from no running clock.
            if advance > 0 and self._arrivals[row] > -np.inf:
                seconds = sensors.arrived[row] - self._arrivals[row]
                self._add(row, advance / seconds if foreign[row] else 1.0)
            self._stamps[row] = stamps[row]
            self._arrivals[row] = sensors.arrived[row]

    def _add(self, row: int, ratio: float) -> None:
        """The median and the quartiles ignore a burst of messages, and a step of either clock."""
        self._ratios[row] = [ratio, *self._ratios[row, :-1]]
        ratios = sorted(ratio for ratio in self._ratios[row].tolist() if ratio < np.inf)
        quarter = len(ratios) // 4
        self.paces[row] = ratios[len(ratios) // 2]
        is_off = ratios[-1 - quarter] < SLOW or ratios[quarter] > FAST
        self.is_off[row] = is_off and len(ratios) == _INTERVALS


def advice(robot: str, pace: float) -> str:
    """What to tell the user, about a robot whose stamps keep another pace than our clock."""
    return (
        f"The stamps of {robot}'s attitude advance at {pace:.2g} times the speed of the clock that "
        "the agents use. If the robots are simulated, make sure that the simulator's time is in "
        "the stamps and on /clock, and set clock: simulated."
    )
