"""What the paper guarantees for a scenario, and which of its assumptions fail."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from consensus_ros.graphs import Digraph, Fixed, RandomSwitching, Range, Trace, connectivity
from consensus_ros.laws import Estimator, Goal, Gradient, Resilient, Vicsek
from consensus_ros.manifolds import Sphere
from consensus_ros.numerics.arrays import Array, Indices
from consensus_ros.scenario.model import Body, Network, Scenario
from consensus_ros.spaces import RobotSpace
from consensus_ros.theory.flocks import first_links, flock_hazards, joined, split_start
from consensus_ros.theory.gains import gain_facts
from consensus_ros.theory.hazards import hazards, obstacles
from consensus_ros.theory.platforms import platform_hazards


class Finding(NamedTuple):
    """One thing that `check` says."""

    text: str
    warning: bool = False


def check(scenario: Scenario) -> list[Finding]:
    """The guarantees for a scenario, or the warnings that take their place."""
    dangers = [Finding(text, warning=True) for text in platform_hazards(scenario)]
    dangers += [Finding(text, warning=True) for text in flock_hazards(scenario)]
    is_by_range = isinstance(scenario.graph, Range)
    findings = _findings_by_range(scenario) if is_by_range else _findings(scenario)
    return [*dangers, *findings, *map(Finding, gain_facts(scenario))]


def _findings_by_range(scenario: Scenario) -> list[Finding]:
    """Only the links at the start are known, so it is those that are checked."""
    if scenario.heading_noise:
        text = "With heading_noise, the agents never agree exactly, so the goal is not reached."
        return [Finding(f"{text} What counts is the order parameter.", warning=True)]
    links = first_links(scenario)
    if links is None:
        text = "The links depend on where the robots stand. If all are in range of each other:"
        return [Finding(text), *_findings(replace(scenario, graph=Fixed(scenario.graph.union)))]
    split = split_start(scenario, links)
    if split:
        met = _findings(replace(scenario, graph=Fixed(joined(links))))
        return [Finding(split, warning=True), *(finding for finding in met if finding.warning)]
    text = (
        "The swarm is connected at the start. Robots that drive or turn change their links, and "
        "may split it. For as long as the first links last:"
    )
    return [Finding(text), *_findings(replace(scenario, graph=Fixed(links)))]


def _findings(scenario: Scenario) -> list[Finding]:
    case = _Case(scenario)
    found = [Finding(text, warning=True) for text in obstacles(scenario)]
    if found:
        return found
    if case.count == 1:
        return [Finding("One robot alone is synchronized.")]
    laws = {
        Gradient: case.gradient,
        Estimator: case.estimator,
        Vicsek: case.vicsek,
        Resilient: case.resilient,
    }
    risks = [Finding(text, warning=True) for text in hazards(scenario)]
    if type(scenario.law) not in laws:
        return [Finding("Nothing is known of this law: the paper does not cover it."), *risks]
    findings = list(laws[type(scenario.law)]())
    imperfect = scenario.network != Network() or scenario.has_sensor_faults
    imperfect |= any(alike.body != Body("kinematic") for _, alike in scenario.robot_kinds)
    doubt = ""
    if imperfect and not scenario.control.is_screened:
        doubt = "The paper assumes perfect links, sensors and bodies, so here nothing is proved."
    if scenario.filters:
        doubt = "The filters change the law's commands, so here nothing is proved."
    if doubt:
        findings = [*(finding for finding in findings if finding.warning), Finding(doubt)]
    return [*findings, *risks]


def warnings(scenario: Scenario) -> list[str]:
    return [finding.text for finding in check(scenario) if finding.warning]


class _Case:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.count = len(scenario.robots)
        self.schedule = scenario.graph
        self.union = scenario.graph.union
        self.manifold = scenario.space.manifold
        self.balancing = scenario.goal is Goal.BALANCE
        self.fixed_undirected = isinstance(self.schedule, Fixed) and connectivity.is_undirected(
            self.union
        )
        self.complete = (
            self.fixed_undirected
            and len(self.union) == self.count * (self.count - 1)
            and len(np.unique(self.union.weights)) == 1
        )

    def resilient(self) -> Iterator[Finding]:
        if not self.balancing:
            yield Finding(
                "The resilient law needs a robot that keeps reaching all the others, and this "
                "graph has one. On a fixed graph with perfect links, the estimators then follow a "
                "tree, and Proposition 10 applies. Otherwise it is measured and not proved."
            )
            return
        union = self.union
        both = self.union.two_way
        if connectivity.is_weakly_connected(
            Digraph(self.count, union.senders[both], union.receivers[both])
        ):
            yield Finding(
                "To balance, the resilient law needs links that work both ways now and then and "
                "that connect the swarm, and this graph has them. Its equilibria are those of "
                "Proposition 11. That it reaches one is measured and not proved."
            )
        else:
            yield Finding(
                "To balance, the resilient law needs links that work both ways now and then, and "
                "those do not connect this swarm. Set directed: false"
                + ", or use the estimator law, since this digraph is balanced"
                * self.always_balanced
                + "."
                + self.formation_advice,
                warning=True,
            )

    def gradient(self) -> Iterator[Finding]:
        if self.balancing and self.complete:
            yield Finding(
                "The swarm balances from almost any start. It settles in an anti-consensus of the "
                "complete graph (Proposition 7), as balanced states are (Proposition 4)."
            )
        elif self.balancing:
            yield Finding(
                "On this graph the gradient law only pushes neighbours apart, which need not "
                "balance the swarm (section 4.1). Use the complete graph, or the default law.",
                warning=True,
            )
        else:
            yield self._local("gradient law", "Proposition 7", self.fixed_undirected)

    def vicsek(self) -> Iterator[Finding]:
        gradual = isinstance(self.scenario.space, RobotSpace)  # a robot turns, and a point jumps
        asynchronous = vars(self.scenario.law)["asynchronous"]
        ascends = self.fixed_undirected and (self.complete or gradual or asynchronous)
        yield self._local("Vicsek law", "section 6.2", ascends)

    def estimator(self) -> Iterator[Finding]:
        if self.balancing and not self.always_balanced:
            yield Finding(
                "Estimator balancing needs a balanced graph at all times (Proposition 11), where "
                "each robot's in-degree equals its out-degree. This digraph is unbalanced, so the "
                "estimators drift off the centroid. Set directed: false." + self.formation_advice,
                warning=True,
            )
        elif self.balancing:
            yield Finding(
                "The swarm balances from almost any start: it settles where the gradient law would "
                f"on the complete graph. Proposition 11 {self.applies}."
            )
        else:
            yield Finding(
                f"The swarm synchronizes from almost any start. Proposition 10 {self.applies}."
            )
            if self.always_balanced and not vars(self.scenario.law)["perturbation"]:
                yield self._meeting_point()

    @property
    def formation_advice(self) -> str:
        advice = " To spread the swarm over one-way links, synchronize with formation: even."
        return advice * isinstance(self.scenario.space, RobotSpace)

    @property
    def applies(self) -> str:
        if self.schedule.dwells is not None:
            return "applies"
        return "applies for as long as the graph keeps connecting"

    @cached_property
    def always_balanced(self) -> bool:
        schedule = self.schedule
        if isinstance(schedule, RandomSwitching) and schedule.probability < 1:
            return not schedule.directed and connectivity.is_undirected(self.union)
        if isinstance(schedule, Trace) and not schedule.directed:
            return True
        if schedule.dwells is None:
            return connectivity.is_balanced(self.union)
        return all(_balanced(self.union, *schedule.links(time)) for time in schedule.samples())

    def _local(self, law: str, source: str, ascends: bool) -> Finding:
        """A law that climbs P_L, and so can stop at a local maximum."""
        if not ascends:
            return Finding(
                f"Here the {law} is sure to synchronize only robots that start close together "
                "(section 6.2); from other starts it can be trapped, or circle for ever. Use the "
                "default law, or the estimator law.",
                warning=True,
            )
        ending = f"The swarm settles in a consensus ({source})"
        if self.complete:
            return Finding(f"{ending}, which on this graph is synchronization (Proposition 3).")
        if len(self.union) == 2 * (self.count - 1):
            return Finding(
                f"{ending}, and on a tree the stable one is synchronization (section 5)."
            )
        if isinstance(self.manifold, Sphere) and self.manifold.n > 1:
            return Finding(f"{ending}. The paper does not say whether that is synchronization.")
        return Finding(
            f"The {law} can be trapped on this graph. {ending}, but around a loop that may be a "
            "twisted one. Use the default law, the estimator law, the complete graph or a tree.",
            warning=True,
        )

    def _meeting_point(self) -> Finding:
        if self.manifold.mean_is_unique(self.scenario.space.points(self.scenario.initial)):
            return Finding("The graph is balanced, so it meets at the mean of its initial states.")
        return Finding(
            "The initial states have no single mean, and with perturbation: 0 nothing breaks the "
            "tie. Raise the perturbation.",
            warning=True,
        )


def _balanced(union: Digraph, on: Indices, weights: Array) -> bool:
    inward, outward = (
        np.bincount(end[on], weights, union.size) for end in (union.receivers, union.senders)
    )
    return np.allclose(inward, outward, rtol=1e-9, atol=0)
