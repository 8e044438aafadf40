"""How the estimators track the swarm's centroid, even when messages are lost.

That needs Σx = Σy, which in the paper one lost message breaks for good. Here each robot keeps what
every link has added to its estimator as a flow (Flow Updating, by Jesus, Baquero and Almeida). The
two ends of a link pull their flows towards f_kj = −f_jk, which restores the sum:

    x_k = y_k + Σ_j f_kj
    ḟ_kj = β a_jk (x_j − x_k) − ρ (f_kj + f_jk)

A flow takes one step for each report that comes, so it changes more slowly when reports are few.
"""

import math

import numpy as np

from consensus_ros.laws.base import MAX_STEP
from consensus_ros.laws.resilient.averaging import link_pulls
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.view import View
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Mask, lengths, scaled

RECONCILE = 5.0
"""ρ, in 1/s: how fast the two ends of a link come to agree on its flow."""
SILENCE = 2.0
"""Seconds for which a link may be on but stale, before its flow is dropped."""

_SMOOTHING = 0.9  # the share of a point's noise that is still left out one tick later
_AVERAGING_TIME = 2.0  # s over which an agent looks for a direction in its estimator
_ROUNDING = 1e-10


def estimate(memory: ResilientMemory, points: Array) -> None:
    """x_k = y_k + Σ_j f_kj."""
    # A calm robot sends few reports, so the noise in each would stay long in the flows.
    memory.noise = scaled(memory.calm * _SMOOTHING, memory.noise + points - memory.points)
    flows = memory.owners.sum(memory.flows)
    memory.estimators = points - memory.noise + memory.perturbations + flows


def update_flows(memory: ResilientMemory, view: View, beta: float) -> Mask:
    """Take one step of the flows. Returns which agents have news: all that are not calm."""
    flows = memory.flows[view.on]
    fresh = view.link_info.fresh & (view.weights > 0)
    # The corrections of all a robot's links add up in its x, so a hub goes gently on each.
    links = np.maximum(memory.link_counts, 2)[view.edge_sum.receivers]
    elapsed = np.where(view.link_info.urgent, view.period, view.dt)
    rho_dt = np.minimum(RECONCILE * elapsed, MAX_STEP) * (2 / links) * fresh
    flows += link_pulls(memory, view, beta) - scaled(rho_dt, flows + view.link_info.reverse_flows)

    silences = (memory.silences[view.on] + view.dt) * (view.weights == 0)
    memory.silences[view.on] = silences
    memory.flows[view.on] = scaled(silences < SILENCE, flows)
    # The perturbation only has to tip a swarm out of a tie, and must then fade to leave Σx = Σy.
    memory.perturbations = scaled(1 - memory.met * -math.expm1(-view.dt), memory.perturbations)
    if view.is_complete:
        # Noise has no direction, so its mean is far shorter than its samples are: by about the
        # root of their number. At a very low rate the share is capped, to stay below one.
        by_chance = min(1.1 * math.sqrt(view.period), 0.9)
        memory.calm = lengths(memory.means) < by_chance * memory.mean_sizes + _ROUNDING
    news: Mask = ~memory.calm
    return news


def average_recent(memory: ResilientMemory, manifold: Manifold, x: Array, dt: float) -> None:
    """Add this tick's estimators to the running means that tell whether an agent is calm."""
    centred = (x - manifold.centre).reshape(len(x), -1)
    share = min(dt / _AVERAGING_TIME, MAX_STEP)
    memory.mean_sizes += share * (lengths(centred) - memory.mean_sizes)
    memory.means += share * (centred - memory.means)
