"""A user's law needs only the protocols that it has a use for."""

import numpy as np
import pytest

from consensus_ros import Law, ScenarioError, Simulation, make_scenario, simulate
from consensus_ros.laws import Memory, SharesNumbers
from consensus_ros.laws.base import TwoRateLaw
from support import spread

RING = {"robots": 4, "graph": "ring"}


class Minimal(TwoRateLaw):
    kind = "minimal"

    def exchange(self, memory, view):
        pull = view.pull - view.degrees[:, None, None] * memory.estimators
        memory.estimators += view.dt * pull
        return np.zeros(len(view.points), dtype=bool)

    def steer(self, memory, manifold, goal, dt):
        return 2 * manifold.toward(memory.points, memory.estimators)


@pytest.mark.parametrize("sensing", ["relative", "shared"])
def test_a_minimal_law_with_two_rates_synchronizes(sensing):
    result = simulate(make_scenario(**RING, law=Minimal(), sensing=sensing))
    assert spread(result.final.values()) < 0.01


def test_a_law_with_two_rates_is_told_of_a_wrong_shape():
    class Matrices(Minimal):
        def steer(self, memory, manifold, goal, dt):
            return memory.estimators

    with pytest.raises(ScenarioError, match=r"\(4, 3, 3\), but on so3 it must be \(4, 3\)"):
        simulate(make_scenario(**RING, law=Matrices()))


def test_arrays_named_links_and_flows_are_two_arrays():
    class Both(Memory):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.links = self.per_link("links")
            self.flows = self.per_link("flows")

    class Counting(Minimal):
        memory_type = Both

        def steer(self, memory, manifold, goal, dt):
            memory.links += 1
            memory.flows += 10
            seen.append((memory.links[0], memory.flows[0]))
            return np.zeros((4, 3))

    seen = []
    simulation = Simulation(make_scenario(**RING, law=Counting()))
    for _ in range(2):
        simulation.step()
        simulation.change(graph="ring")
    assert seen == [(1, 10), (2, 20)]


def test_shared_numbers_reach_the_neighbours():
    class Naming(Law, SharesNumbers):
        kind = "naming"
        shared_size = 2

        def shared_numbers(self, memory, agents):
            return np.column_stack([agents, np.negative(agents)])

        def step(self, memory, view):
            heard.append(view.link_info.shared[view.edge_sum.receivers == 0].tolist())
            return np.zeros((4, 3))

    heard = []
    Simulation(make_scenario(**RING, law=Naming())).step()
    assert heard == [[[1, -1], [3, -3]]]
