"""The estimator laws, made to survive loss, delay and robots that fail. docs/laws.md says why."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_ros.laws import flooding, leading
from consensus_ros.laws.base import MAX_STEP, Goal, Reframe, TwoRateLaw, View, stable
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import (
    ALL,
    TINY,
    Array,
    Indices,
    Mask,
    Selection,
    lengths,
    scaled,
)

LEAK = 0.002
"""1/s. While robots fall back to averaging, it undoes the fading that noise causes."""
RECONCILE = 5.0
"""1/s: how fast the two ends of a link come to agree on its flow."""
SILENCE = 2.0
"""Seconds that a link may be on but stale, before its flow is dropped."""
NEWS = 0.004
"""The change of an estimator, over a point's norm, that is worth a report of its own."""

LOOP_LIMIT = 0.35
"""rad by which mounts may keep a short loop of links from closing."""
LOOP_PATIENCE = 1.5
"""Seconds for which a loop may stay open, as news goes round it."""

_RANKS = [flooding.LINEAGE, flooding.ANCHOR, flooding.CLAIM]
_TIE_BREAKER = 1e-8
_SMOOTHING = 0.9  # what is left of a point's noise after one tick
_CALM_GAIN = 0.5
_AVERAGING_TIME = 2.0  # s
_ROUNDING = 1e-10


class ResilientMemory(leading.LeadingMemory):
    """With the flows, and what tells a robot when to speak and when to let a link go."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.perturbations = self.per_agent("perturbations", shape)
        """What is left of each."""
        self.told = self.per_agent("told", shape)
        """The estimator that its neighbours were last sent."""
        self.degrees = self.per_agent("degrees", (2,))
        """The weight and the count of its live links, when all were last looked at."""
        self.means = self.per_agent("means", (1 + math.prod(shape),))
        """Over the last seconds of balancing: the mean size of x − centre, and its mean."""
        self.calm = self.per_agent("calm", fill=False)
        """Whether that mean is no further from the centre than noise would put it."""
        self.noise = self.per_agent("noise", shape)
        """While it is calm: its measured point, less the mean of the last few."""
        self.disagreements = self.per_link("disagreements", (2,))
        """For how many seconds a sender of the same tree has been far off, and by what angle."""
        self.flows = self.per_link("flows", shape)
        self.silences = self.per_link("silences")
        """Seconds for which each link has been on but stale."""


@dataclass(frozen=True)
class Resilient(TwoRateLaw):
    """To synchronize, follow the parents that `flooding` gives, and turn along the geodesic:

        ẋ_k = β Σ_{parents j} a_jk (x_j − x_k)                ẏ_k = γ log_k(project(x_k))

    To balance, keep what each link has added to x as a flow (Flow Updating, by Jesus, Baquero and
    Almeida). A link's ends pull its flows to f_kj = −f_jk, which restores Σx = Σy after a loss:

        x_k = y_k + Σ_j f_kj                                  ẏ_k = −γ Proj_k(x_k)
        ḟ_kj = β a_jk (x_j − x_k) − ρ (f_kj + f_jk)
    """

    kind = "resilient"
    keeps_flows = True
    shared_size = 5
    memory_type = ResilientMemory

    beta: float = 10.0
    gamma: float = 3.5
    perturbation: float = 0.05

    def start(self, memory: ResilientMemory, agents: Selection, goal: Goal, noise: Array) -> None:
        memory.perturbations[agents] = self.perturbation * noise

    def sense(self, memory: ResilientMemory, goal: Goal, points: Array) -> None:
        if goal is Goal.BALANCE:
            # At rest there are few reports, so the noise of each would stay long in the flows.
            memory.noise = scaled(memory.calm * _SMOOTHING, memory.noise + points - memory.points)
            flows = memory.owners.sum(memory.flows)
            memory.estimators = points - memory.noise + memory.perturbations + flows
        elif np.count_nonzero(memory.met) < len(points):
            # A robot that has heard nobody stays still, so others must be led to where it is.
            memory.estimators[~memory.met] = points[~memory.met]

    def jump(self, memory: ResilientMemory, agents: Indices, goal: Goal, reframe: Reframe) -> None:
        """To synchronize, join anew. To balance, assume a reset: the links mend a wrong guess."""
        if goal is Goal.SYNCHRONIZE:
            memory.met[agents] = memory.shared[agents] = memory.ages[agents] = False
            return
        owners = memory.owners.receivers
        links = np.isin(owners, agents)
        memory.flows[links] = reframe(owners[links], memory.flows[links])

    def coast(self, memory: ResilientMemory, dt: float) -> None:
        """Between reports, each estimator turns as the reference does."""
        change = dt * memory.velocities
        memory.estimators = memory.estimators + change
        memory.told += change

    def open_loops(self, memory: ResilientMemory) -> Array:
        seconds, angles = memory.disagreements.T
        return np.where(seconds > LOOP_PATIENCE, angles, 0.0)

    def tracking_gain(self, dt: float) -> float:
        return min(self.gamma, MAX_STEP / dt)

    def exchange(self, memory: ResilientMemory, view: View) -> Mask:
        agents: Selection = ALL if view.dt else view.edge_sum.reached
        counts = view.edge_sum.degrees(np.sign(view.weights))
        degrees = np.column_stack([view.degrees[agents], counts[agents]])
        memory.degrees[agents] = degrees if view.dt else np.maximum(degrees, memory.degrees[agents])
        memory.met[agents] |= degrees[:, 0] > 0
        if view.goal is Goal.SYNCHRONIZE:
            return self._agree(memory, view)
        self._update_flows(memory, view)
        if view.dt:
            memory.calm = _is_noise(memory.means, view.period)
        return ~memory.calm

    def steer(self, memory: ResilientMemory, manifold: Manifold, goal: Goal, dt: float) -> Array:
        if goal is Goal.SYNCHRONIZE:
            way = manifold.toward(memory.points, memory.estimators)
            return scaled(memory.met * self.tracking_gain(dt), way)
        x = memory.estimators + memory.noise
        centred = (x - manifold.centre).reshape(len(x), -1)
        latest = np.column_stack([lengths(centred), centred])
        memory.means += min(dt / _AVERAGING_TIME, MAX_STEP) * (latest - memory.means)
        gain = stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, dt)
        gain = gain * memory.met * np.where(memory.calm, _CALM_GAIN, 1.0)
        return scaled(-gain, manifold.to_tangent(memory.points, x))

    def _agree(self, memory: ResilientMemory, view: View) -> Mask:
        live = view.weights > 0
        receivers = view.edge_sum.receivers
        # News reaches few agents of a large batch, and the others are left alone.
        agents: Selection = ALL if view.dt or memory.has_leaders else view.edge_sum.reached
        flooding.found_lineages(memory, view)
        ranks = memory.shared[agents][:, _RANKS]
        if view.dt:
            memory.told = memory.estimators.copy()
        adopted = flooding.take_higher_ranks(memory, view, live)
        same_tree = flooding.in_same_tree(memory, view)
        peers = live & same_tree
        parents = flooding.find_parents(memory, view, peers)
        averaging = flooding.fall_back(memory, view, live, same_tree)
        if view.dt:
            flooding.keep_an_anchor(memory, view, memory.degrees[:, 0] > 0)

        x = memory.estimators
        if len(adopted):
            # From exactly the opposite point, no way round is the shortest.
            tie_breakers = _TIE_BREAKER * memory.perturbations[receivers[adopted]]
            x[receivers[adopted]] = view.heard[adopted] + tie_breakers
        differences = view.heard - x[receivers]
        weights = self._following(view, _without_contradictions(memory, view, peers, parents))
        weights[adopted] = 0
        change = view.edge_sum.sum(scaled(weights, differences))
        if np.count_nonzero(averaging):
            change[averaging] = self._average(memory, view)[averaging]
        x[agents] += change[agents]
        news = (
            self._keep_up(memory, view, weights, adopted)
            if memory.has_leaders
            else np.zeros_like(memory.met)
        )

        manifold = view.manifold
        news[agents] |= manifold.norm(x[agents] - memory.told[agents]) > NEWS * manifold.radius
        news[agents] |= (ranks != memory.shared[agents][:, _RANKS]).any(axis=1)
        if np.count_nonzero(news):
            memory.told[news] = x[news]
        return news

    def _keep_up(
        self, memory: ResilientMemory, view: View, weights: Array, adopted: Indices
    ) -> Mask:
        """Follow the parents' velocities too, or else the reference. Returns whose have changed."""
        receivers = view.edge_sum.receivers
        heard = view.link_info.velocities
        velocities = memory.velocities
        before = velocities.copy()
        velocities[receivers[adopted]] = heard[adopted]
        velocities += view.edge_sum.sum(scaled(weights, heard - velocities[receivers]))
        leading.lead(memory, view)
        changed: Mask = view.manifold.norm(velocities - before) > 2 * NEWS * view.manifold.radius
        return changed

    def _following(self, view: View, parents: Mask) -> Array:
        """Each link's share in the step of ẋ = β Σ a (x_j − x). A parent's news is taken whole."""
        receivers = view.edge_sum.receivers
        urgent = parents & view.link_info.urgent & view.link_info.fresh
        hurried = view.edge_sum.degrees(urgent * 1.0) > 0
        weights = view.weights * np.where(hurried[receivers], urgent, parents)
        degrees = view.edge_sum.degrees(weights)
        shares = np.where(hurried, 1.0, -np.expm1(-self.beta * degrees * view.dt))
        following: Array = weights * (shares / (degrees + TINY))[receivers]
        return following

    def _average(self, memory: ResilientMemory, view: View) -> Array:
        """The step of the paper's estimator, with a leak."""
        leak = LEAK * view.dt * (view.points - memory.estimators)
        return view.edge_sum.sum(self._pulls(memory, view)) + leak

    def _pulls(self, memory: ResilientMemory, view: View) -> Array:
        """β a_jk (x_j − x_k) over one tick, for each link that has brought a report."""
        receivers = view.edge_sum.receivers
        shares = view.period * stable(self.beta, memory.degrees[:, 0], view.period)[receivers]
        weights = shares * view.link_info.fresh * view.weights
        return scaled(weights, view.heard - memory.estimators[receivers])

    def _update_flows(self, memory: ResilientMemory, view: View) -> None:
        flows = memory.flows[view.on]
        fresh = view.link_info.fresh & (view.weights > 0)
        # The mending of all a robot's links adds up in its x, so a hub goes gently on each.
        links = np.maximum(memory.degrees[:, 1], 2)[view.edge_sum.receivers]
        elapsed = np.where(view.link_info.urgent, view.period, view.dt)
        mending = np.minimum(RECONCILE * elapsed, MAX_STEP) * (2 / links) * fresh
        flows += self._pulls(memory, view) - scaled(mending, flows + view.link_info.reverse_flows)

        silences = (memory.silences[view.on] + view.dt) * (view.weights == 0)
        memory.silences[view.on] = silences
        memory.flows[view.on] = scaled(silences < SILENCE, flows)
        # The perturbation only has to tip a swarm out of a tie, and must then leave Σx = Σy.
        memory.perturbations = scaled(1 - memory.met * -math.expm1(-view.dt), memory.perturbations)


def _without_contradictions(
    memory: ResilientMemory, view: View, peers: Mask, parents: Mask
) -> Mask:
    """Where parents disagree by more than mounts can explain, follow the first alone."""
    receivers = view.edge_sum.receivers
    if view.dt:
        angles = view.manifold.angle(view.heard, memory.estimators[receivers])
        limits = LOOP_LIMIT + 0.05 * np.sqrt(flooding.hops(view.link_info.shared))
        seconds = memory.disagreements[view.on, 0] + view.dt
        memory.disagreements[view.on, 0] = seconds * (peers & (angles > limits))
        memory.disagreements[view.on, 1] = angles
    suspects = parents & (memory.disagreements[view.on, 0] > LOOP_PATIENCE)
    if not np.count_nonzero(suspects):
        return parents
    agreeing = parents & ~suspects
    torn = view.edge_sum.degrees(agreeing * 1.0) == 0
    links = np.flatnonzero(suspects & torn[receivers])
    if view.dt:
        agreeing[links[np.diff(receivers[links], prepend=-1) != 0]] = True
    return agreeing


def _is_noise(means: Array, period: float) -> Mask:
    """Noise has no direction, so its mean is far shorter than its samples are."""
    by_chance = min(1.1 * math.sqrt(period), 0.9)
    calm: Mask = lengths(means[:, 1:]) < by_chance * means[:, 0] + _ROUNDING
    return calm
