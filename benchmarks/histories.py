"""Random histories of outages, restarts, merges and scrambled counters, and a swarm's recovery.

docs/election.md describes the method. Every figure is taken from the robots' true attitudes.
"""

import math
import random
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario
from consensus_ros.control import Inputs
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.laws.resilient.ranks import names_of

TROUBLE = 20
"""Seconds for which things go wrong."""
WATCH = 60
"""Seconds for which the swarm is watched afterwards."""
TOLERANCE = 0.05
HOLD = 10
"""A swarm has recovered once it stays within so many rad of its goal for so many seconds."""

Edges = list[tuple[int, int]]


class Tampered(Simulation):
    """A simulation whose reports can be lost or changed, without the agents being told."""

    lost: frozenset[tuple[int, int]] = frozenset()
    """The sender and the receiver of each link that carries nothing."""
    tamper: Callable[[float, np.ndarray, np.ndarray], None] | None = None
    """It is given the time, some reports' senders and those reports, which it may change."""

    def after(self, seconds: float) -> list[Any]:
        return [self.step() for _ in range(round(seconds * self.scenario.rate))]

    def restart(self, robot: int) -> None:
        self.pipeline.forget(np.array([robot]))

    def _inputs(self, now: float) -> Inputs:
        inputs = super()._inputs(now)
        return inputs._replace(reports=lambda sent: self._spoiled(now, inputs.reports(sent)))

    def _spoiled(self, now: float, arriving: Messages | None) -> Messages | None:
        if not arriving:
            return None
        incoming = self.pipeline.links
        links, reports = np.arange(len(incoming))[arriving[0]], arriving[1].copy()
        senders = incoming.senders[links]
        if self.tamper:
            self.tamper(now, senders, reports)
        ends = zip(senders.tolist(), incoming.rows[links].tolist(), strict=True)
        kept = np.array([pair not in self.lost for pair in ends], dtype=bool)
        return (links[kept], reports[kept]) if kept.any() else None


class Recovery(NamedTuple):
    seconds: float
    """From the end of the trouble until the swarm came to its goal. It may be infinite."""
    worst: float
    """The furthest that any robot was from the goal after that, in rad."""
    is_led: bool
    is_switching: bool
    blamed: list[str]
    """The warnings that name a sound robot as having a bug."""


def random_edges(chance: random.Random, count: int) -> Edges:
    """A tree with some more links. Each may work one way only."""
    shape = chance.choice(["path", "ring", "tree", "mesh"])
    parents = [k - 1 if shape in ("path", "ring") else chance.randrange(k) for k in range(1, count)]
    edges = list(zip(parents, range(1, count), strict=True)) + [(count - 1, 0)] * (shape == "ring")
    edges += [tuple(chance.sample(range(count), 2)) for _ in range(count * (shape == "mesh"))]
    two_way = chance.choice([0, 0.5, 1])
    edges += [(k, j) for j, k in edges if chance.random() < two_way]
    numbers = chance.sample(range(count), count)
    return sorted({(numbers[j], numbers[k]) for j, k in edges})


def roots(edges: Edges, alive: np.ndarray) -> list[int]:
    """The live robots that have a path to all the live ones."""
    links = np.zeros((len(alive), len(alive)))
    links[tuple(np.transpose(edges))] = 1
    reaches = np.isfinite(shortest_path(links * np.outer(alive, alive)))
    return np.flatnonzero(reaches[:, alive].all(axis=1) & alive).tolist()


def fixed(edges: Edges) -> dict[str, Any]:
    return {"kind": "edges", "directed": True, "edges": [list(edge) for edge in edges]}


def switching(chance: random.Random, edges: Edges) -> dict[str, Any]:
    """Each link is on at random, or two halves of the links take turns."""
    at_random = {"kind": "random", "directed": True, "probability": 0.6, "dwell": [0.3, 1]}
    halves = {"kind": "sequence", "graphs": [fixed(edges[::2]), fixed(edges[1::2])], "dwell": 2}
    return chance.choice([at_random | {"over": fixed(edges)}, halves])


def random_attitude(chance: random.Random, space: str) -> Rotation:
    if space == "heading":
        return Rotation.from_euler("z", chance.uniform(-math.pi, math.pi))
    return Rotation.random(random_state=chance.randrange(2**32))


def scramble(simulation: Tampered, chance: random.Random, robots: list[int]) -> None:
    """Give these robots any ranks and timers at all, up to and beyond each counter's limit."""
    memory = simulation.pipeline.guidance.memory
    scenario = simulation.scenario
    names = names_of(np.arange(len(scenario.robots) + 1)).tolist()  # the last is no robot's
    ranks = memory.ranks

    def count(limit: int) -> int:
        return chance.choice([0, 1, 2, chance.randrange(limit), limit - 1, limit])

    def seconds() -> float:
        return chance.choice([0, chance.uniform(0, 10), 10 ** chance.uniform(0, 9)])

    for k in robots:
        ranks.term[k] = count(2**24) * bool(scenario.leaders)
        ranks.reaches_all[k] = chance.randrange(2)
        ranks.seniority[k] = count(27)
        ranks.founder[k], ranks.anchor[k] = chance.choices(names, k=2)
        ranks.election[k], ranks.heartbeat[k] = count(2**24), count(2**32)
        ranks.hops[k] = chance.randrange(2 * len(names))
        ranks.claim[k] = chance.randrange(len(scenario.leaders) + 1)
        if ranks.claim[k] and chance.random() < 0.9:
            ranks.anchor[k] = names[chance.choice(scenario.leaders)]
        ranks.averaging[k] = seconds() * (chance.random() < 0.2)
        ranks.reference_age[k] = (
            chance.choice([-1, seconds(), seconds()]) if scenario.leaders else -1
        )
        for timers in (memory.ages, memory.waited, memory.coasted, memory.conflict_seconds):
            timers[k] = seconds()
        for timers in (memory.outranked, memory.disagreed):
            timers[memory.owners.receivers == k] = seconds()
        points = scenario.space.points(
            np.array([random_attitude(chance, str(scenario.space)).as_quat() for _ in range(2)])
        )
        memory.estimators[k] = points[0]
        memory.velocities[k] = 0.2 * (points[1] - points[0]) * bool(scenario.leaders)
        memory.met[k] = True
        memory.orphaned[k], memory.differs[k] = chance.choices([False, True], k=2)


def make_trouble(simulation: Tampered, chance: random.Random, edges: Edges, wild: bool) -> None:
    """One thing goes wrong, or is mended."""
    scenario = simulation.scenario
    count = len(scenario.robots)
    robot = chance.randrange(count)
    group = set(chance.sample(range(count), chance.randrange(1, count)))
    kinds = ["split", "outage", "mend", "restart", "fail", "kick", "other graph"]
    match chance.choice(
        kinds + ["reference"] * 3 * bool(scenario.leaders) + ["scramble"] * 2 * wild
    ):
        case "split":
            simulation.lost = frozenset((j, k) for j, k in edges if (j in group) != (k in group))
        case "outage":
            simulation.lost = frozenset(edge for edge in edges if chance.random() < 0.4)
        case "mend":
            simulation.lost = frozenset()
        case "restart":
            simulation.restart(robot)
        case "fail":
            simulation.world.alive[robot] ^= True
            simulation.restart(robot)
        case "kick":
            simulation.kick(robot)
        case "other graph":
            simulation.change(graph=fixed(random_edges(chance, count)))
        case "reference":
            attitude = random_attitude(chance, str(scenario.space)).as_quat()
            given = attitude if chance.random() < 0.7 else None
            simulation.set_reference(
                given, chance.choice(scenario.leaders), chance.choice([0, 0.2])
            )
        case "scramble":
            scramble(simulation, chance, sorted(group))


def recovery(seed: int) -> Recovery:
    chance = random.Random(f"history {seed}")
    count = chance.randint(3, 9)
    edges = random_edges(chance, count)
    alive = np.arange(count) != chance.randrange(3 * count)  # in a third, one fails for good
    if not roots(edges, alive):
        alive[:] = True
    leader = chance.choice(roots(edges, alive))
    leaders = [leader, *chance.sample([k for k in range(count) if k != leader], 2)]
    leaders = chance.sample(leaders[: (size := chance.choice([0, 1, 1, 2, 3]))], size)
    is_switching, wild = chance.random() < 0.25, chance.random() < 0.5
    space = chance.choice(["heading"] * 3 + ["so3"])
    graph = switching(chance, edges) if is_switching else fixed(edges)
    simulation = Tampered(
        make_scenario(
            robots=count,
            graph=graph,
            space=space,
            sensing=chance.choice(["shared", "relative"]),
            leaders=leaders,
            network=chance.choice([{}, {}, {"loss": 0.3, "delay": 0.1}]),
            rate=10,
            duration="forever",
            seed=seed,
        )
    )
    while not simulation.evaluator.latest or simulation.evaluator.latest.time < TROUBLE:
        make_trouble(simulation, chance, edges, wild)
        simulation.after(chance.choice([0.1, 0.5, 1, 2, 5]))

    simulation.lost = frozenset()
    simulation.change(graph=graph)
    simulation.world.alive[:] = alive
    is_led = bool(leaders) and chance.random() < 0.8
    goal, rate = random_attitude(chance, space), chance.choice([0, 0.2])
    for k in leaders:  # those that come after the one that is followed may want something else
        is_overruled = is_led and leaders.index(k) > leaders.index(leader) and chance.random() < 0.5
        simulation.set_reference(
            random_attitude(chance, space).as_quat() if is_overruled else None, k
        )
    if is_led:
        simulation.set_reference(goal.as_quat(), leader, rate)
    frames = simulation.after(WATCH)[::2]

    times = np.array([frame.time - frames[0].time for frame in frames])
    goals = Rotation.from_rotvec(np.outer(rate * times, [0, 0, 1])) * goal
    if not is_led:  # the swarm must agree and rest, and so be where one robot is in the end
        goals = Rotation.from_quat(frames[-1].states[leader])
    states = np.array([frame.states for frame in frames])
    misses = [
        (goals.inv() * Rotation.from_quat(states[:, k])).magnitude() for k in np.flatnonzero(alive)
    ]
    # A robot whose rank was set beyond its limits is rightly blamed, but that must have ended.
    said = [fault.text for fault in simulation.outputs.health.faults] if simulation.outputs else []
    said += [] if wild else simulation.evaluator.warnings
    blamed = [text for text in said if "has a bug" in text]
    return Recovery(*settling(times, np.max(misses, axis=0)), is_led, is_switching, blamed)


def settling(times: np.ndarray, misses: np.ndarray) -> tuple[float, float]:
    """When the first long stretch within tolerance begins, and the largest miss from then on."""
    bounds = np.array([0, *times[misses > TOLERANCE], times[-1]])
    starts = bounds[:-1][np.diff(bounds) > HOLD]
    if not len(starts):
        return math.inf, 0.0
    return float(starts[0]), float(misses[times > starts[0]].max())
