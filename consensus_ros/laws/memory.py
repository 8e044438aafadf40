"""What a law keeps between steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.numerics.arrays import Array, Indices


class Memory:
    """The state that every law has. A law with more of it names a subclass as its `memory_type`.

    An array that comes from `per_agent` or `per_link` is cleared when its agent restarts, and is
    carried over when the graph or a gain changes.

    The paper keeps Z_k = Q_kᵀ X_k in the body frame, and turns it back as the body turns (section
    7.4). We keep X_k in the frame of the robot's own attitude sensor. That is the same equation,
    with the term Ω_kᵀ Z_k integrated exactly and from the measured rotation.
    """

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        self.shape = shape
        """The shape of a point."""
        self.owners = owners
        """Every link into these agents, on or off, if the law talks."""
        self._agents = agents
        self._agent_state: dict[str, float] = {}  # each array's name, and its initial value
        self._link_state: dict[str, float] = {}
        self.estimators: Array = self.per_agent("estimators", shape)
        """x_k: what each agent believes that the swarm agrees on, in the embedding space."""
        self.points: Array = self.per_agent("points", shape)
        """y_k: each agent's own point, as it was last measured."""

    def per_agent(self, name: str, shape: tuple[int, ...] = (), fill: float = 0.0) -> NDArray[Any]:
        """A new array with a row for each agent, to be kept as the attribute `name`."""
        self._agent_state[name] = fill
        return np.full((self._agents, *shape), fill)

    def per_link(self, name: str, shape: tuple[int, ...] = (), fill: float = 0.0) -> NDArray[Any]:
        """The same, with a row for each link. `View.on` selects the rows of those that are on."""
        self._link_state[name] = fill
        return np.full((len(self.owners.receivers), *shape), fill)

    def reset(self, agents: Indices, points: Array) -> None:
        """Start these agents anew, with x_k = y_k = `points`."""
        links = np.isin(self.owners.receivers, agents)
        for name, fill in self._agent_state.items():
            getattr(self, name)[agents] = fill
        for name, fill in self._link_state.items():
            getattr(self, name)[links] = fill
        self.points[agents] = self.estimators[agents] = points

    def adopt_agents(self, rows: Indices, old: "Memory", old_rows: Indices) -> None:
        for name in old._agent_state:
            getattr(self, name)[rows] = getattr(old, name)[old_rows]

    def adopt_links(self, links: Indices, old: "Memory", old_links: Indices) -> None:
        for name in old._link_state:
            getattr(self, name)[links] = getattr(old, name)[old_links]
