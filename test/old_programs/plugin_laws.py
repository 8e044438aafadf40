"""Written for release 0.2: laws that set its switches, and subclasses of its default law."""

import copy
import json
import pickle
from dataclasses import dataclass

import numpy as np

from consensus_ros import Estimator, Gradient, Law, Resilient, Simulation, make_scenario
from consensus_ros.laws import LAWS, Memory
from consensus_ros.laws.base import TwoRateLaw
from consensus_ros.laws.flooding import HEARTBEAT


class Flowing(Law):
    """It keeps flows in an array that it does not declare."""

    kind = "flowing"
    talks = keeps_flows = True

    def sense(self, memory, goal, points):
        memory.estimators = points + memory.owners.sum(memory.flows)

    def step(self, memory, view):
        pulls = view.heard - memory.estimators[view.edge_sum.receivers]
        errors = memory.flows[view.on] + view.link_info.reverse_flows
        memory.flows[view.on] += (0.1 * (pulls - errors).T * view.weights).T
        return -view.manifold.to_tangent(view.points, memory.estimators)


class Sharing(Memory):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.shared = self.per_agent("shared", (1,))


@dataclass(frozen=True)
class Largest(TwoRateLaw):
    """Each robot takes the estimator of the robot with the highest index."""

    kind = "largest"
    shared_size = 1
    memory_type = Sharing

    gain: float = 2.0

    def exchange(self, memory, view):
        memory.shared[:, 0] = np.maximum(memory.shared[:, 0], view.agents + 1)
        news = np.zeros(len(view.agents), dtype=bool)
        for link, agent in enumerate(view.edge_sum.receivers):
            heard = view.link_info.shared[link, 0] * view.weights[link]
            if heard > memory.shared[agent, 0] and not view.link_info.older[link]:
                memory.shared[agent] = heard
                memory.estimators[agent] = view.heard[link]
                news[agent] = True
        return news

    def steer(self, memory, manifold, goal, dt):
        return self.gain * manifold.toward(memory.points, memory.estimators)

    def tracking_gain(self, dt):
        return self.gain


class ScreenedEachTick(Law):
    kind = "screened"
    talks = screens = True
    memory_type = Sharing
    shared_size = 1

    def step(self, memory, view):
        memory.estimators += 0.1 * (view.pull - (memory.estimators.T * view.degrees).T)
        return view.manifold.toward(view.points, memory.estimators)


class SlowerNearTheAnchor(Resilient):
    def steer(self, memory, manifold, goal, dt):
        hops = -memory.shared[:, 2] % 2**17
        return super().steer(memory, manifold, goal, dt) * (HEARTBEAT + hops / 4)[:, None]


class OwnStep(Resilient):
    def step(self, memory, view):
        return 0.5 * super().step(memory, view)


class Braked(Estimator):
    def tracking_gain(self, dt):
        return 1.0


@dataclass(frozen=True)
class NotBraked(Gradient):
    loop_gain: float = 2.0

    def tracking_gain(self, dt):
        return 0.0


class Inquisitive(Resilient):
    def exchange(self, memory, view):
        copy.copy(view.link_info)
        memory.estimators *= 1 + 0.01 * memory.has_leaders
        return super().exchange(memory, view)


def run(law, **keys):
    simulation = Simulation(make_scenario(robots=4, graph="ring", law=law, **keys))
    pickle.loads(pickle.dumps(simulation.scenario))
    commands = []
    for step in range(100):
        if step == 50:
            simulation.change(graph="path")
        commands.append(simulation.step().commands.tolist())
    return commands


SWITCHES = ["talks", "keeps_flows", "screens", "shared_size", "balances"]
figures = {
    "flowing": run(Flowing(), goal="balance"),
    "largest": run(Largest(), body="rigid"),
    "screened": run(ScreenedEachTick()),
    "slower": run(SlowerNearTheAnchor(), leaders=[1], formation="even"),
    "own step": run(OwnStep()),
    "braked": run(Braked(), max_angular_acceleration=1),
    "not braked": run(NotBraked(), body="rigid"),
    "inquisitive": run(Inquisitive(), leaders=[1]),
    "switches": [[int(getattr(law, name)) for name in SWITCHES] for law in LAWS.values()],
    "two rates": [int(law().has_two_rates) for law in [*LAWS.values(), OwnStep, Largest]],
    "gains": [law().tracking_gain(0.02) for law in LAWS.values()],
}
print(json.dumps(figures))
