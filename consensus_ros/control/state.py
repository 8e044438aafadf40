"""Where a controller keeps what it knows about each robot and each link.

Each part declares its arrays here, once, with the value that a new robot has. So restarting a
robot, and carrying it over to new settings, are written once and cannot miss a field.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from consensus_ros.numerics.arrays import Indices


class State:
    """Some arrays with `count` rows each, which are reset together. Change them only in place."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._arrays: list[tuple[NDArray[Any], NDArray[Any]]] = []
        self._mappings: list[dict[int, Any]] = []

    def array(self, blank: ArrayLike, order: Literal["C", "F"] = "F") -> NDArray[Any]:
        """A new array, each of whose rows starts as `blank`, and has its shape and its type.

        By default it is stored column by column, which is how a componentwise kernel reads it.
        """
        blank = np.asarray(blank)
        array = np.empty((self.count, *blank.shape), blank.dtype, order)
        array[:] = blank
        self._arrays.append((array, blank))
        return array

    def mapping(self) -> dict[int, Any]:
        """A new dictionary from rows to objects, for what only a few rows have."""
        self._mappings.append({})
        return self._mappings[-1]

    def reset(self, rows: Indices) -> None:
        for array, blank in self._arrays:
            array[rows] = blank
        for mapping in self._mappings:
            for row in mapping.keys() & rows.tolist():
                del mapping[row]

    def adopt(self, rows: Indices, old: "State", old_rows: Indices) -> None:
        """Copy `old_rows` of a state that was declared alike to `rows` of this one."""
        for (array, _), (old_array, _) in zip(self._arrays, old._arrays, strict=True):
            # A history is longer under a longer delay. The part that both have is carried over.
            common: Any = [slice(size) for size in map(min, array.shape[1:], old_array.shape[1:])]
            array[(rows, *common)] = old_array[(old_rows, *common)]
        for mapping, old_mapping in zip(self._mappings, old._mappings, strict=True):
            pairs = zip(rows.tolist(), old_rows.tolist(), strict=True)
            mapping.update({row: old_mapping[was] for row, was in pairs if was in old_mapping})


class Store:
    """Every `State` of one controller, each under a name of its own."""

    def __init__(self, robots: int, receivers: Indices) -> None:
        """`receivers` has, for each link, the row of the robot that it leads to."""
        self._robots = robots
        self._receivers = receivers
        self._per_robot: dict[str, State] = {}
        self._per_link: dict[str, State] = {}
        self._lasting: dict[str, State] = {}

    def per_robot(self, name: str) -> State:
        return _added(self._per_robot, name, self._robots)

    def per_link(self, name: str) -> State:
        return _added(self._per_link, name, len(self._receivers))

    def lasting(self, name: str) -> State:
        """A state with a row for each robot, which `reset` leaves as it is."""
        return _added(self._lasting, name, self._robots)

    def reset(self, rows: Indices) -> None:
        """Make these robots, and the links into them, as new."""
        links = np.flatnonzero(np.isin(self._receivers, rows))
        for state in self._per_robot.values():
            state.reset(rows)
        for state in self._per_link.values():
            state.reset(links)

    def adopt_robots(self, rows: Indices, old: "Store", old_rows: Indices) -> None:
        _adopt(self._per_robot | self._lasting, rows, old._per_robot | old._lasting, old_rows)

    def adopt_links(self, links: Indices, old: "Store", old_links: Indices) -> None:
        _adopt(self._per_link, links, old._per_link, old_links)


def _added(states: dict[str, State], name: str, count: int) -> State:
    if name in states:
        raise ValueError(f"The state {name} is declared twice.")
    states[name] = State(count)
    return states[name]


def _adopt(
    states: dict[str, State], rows: Indices, olds: dict[str, State], old_rows: Indices
) -> None:
    for name in states.keys() & olds.keys():
        states[name].adopt(rows, olds[name], old_rows)
