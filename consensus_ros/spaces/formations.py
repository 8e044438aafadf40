"""Formations: robot k settles at Q F_k, where Q is the swarm's attitude."""

import math

import numpy as np

from consensus_ros.manifolds import Attitudes
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import TINY, Array, dots, lengths, scaled, transposed
from consensus_ros.spaces.robots import FullAttitude, Heading, Pointing, RobotSpace

MAX_REPELLED = 200
"""A larger formation is left as the spiral gives it, which is nearly as even."""
_STEPS = 400
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_PSI = 1.533751168755204  # the root of ψ⁴ = ψ + 4


def even_formation(space: RobotSpace, count: int) -> Array:
    """(count, 4), with the first robot at Q. Every computer gets the same, with no chance in it."""
    if isinstance(space, Heading) or count == 1:
        return quaternions.exp(np.outer(2 * np.pi * np.arange(count) / count, [0.0, 0.0, 1.0]))
    places = np.arange(count) + 0.5
    shares = places / count
    if isinstance(space, Pointing):
        heights = 1 - 2 * shares
        spiral = np.column_stack(
            [*(np.sqrt(1 - heights**2) * _circle(_GOLDEN_ANGLE * places)), heights]
        )
        directions = _repelled(spiral, signless=False)
        for _ in range(_STEPS):
            directions = quaternions.normalized(directions - directions.mean(axis=0))
        offsets = space.states(directions)
    else:  # the super-Fibonacci spiral (Alexa, 2022)
        first = np.sqrt(shares) * _circle(2 * np.pi * places / math.sqrt(2))
        second = np.sqrt(1 - shares) * _circle(2 * np.pi * places / _PSI)
        offsets = _repelled(np.vstack([first, second]).T, signless=True)
        for _ in range(_STEPS * (count >= 4)):  # rotations cancel out when Σ q qᵀ is isotropic
            values, vectors = np.linalg.eigh(offsets.T @ offsets)
            offsets = quaternions.normalized(offsets @ (vectors / np.sqrt(values)) @ vectors.T)
    return quaternions.multiply(
        np.broadcast_to(quaternions.inverse(offsets[0]), offsets.shape), offsets
    )


def _circle(angles: Array) -> Array:
    return np.array([np.cos(angles), np.sin(angles)])


def _repelled(points: Array, *, signless: bool) -> Array:
    """Descend the energy of equal charges (the Thomson problem). `signless`: q and −q are one."""
    for _ in range(_STEPS * (len(points) <= MAX_REPELLED)):
        cosines = points @ points.T
        gaps = 1 - (cosines**2 if signless else cosines)
        np.fill_diagonal(gaps, np.inf)
        weights = gaps**-1.5
        pushes = -(weights * (cosines if signless else 1)) @ points
        pushes -= scaled(dots(pushes, points), points)
        points = quaternions.normalized(points + pushes * 0.3 / weights.sum(axis=1).max())
    return points


def law_space(space: RobotSpace) -> RobotSpace:
    """Where the law works in a formation. Offsets between axes need the whole of Q."""
    return FullAttitude() if isinstance(space, Pointing) else space


class Stations:
    """The places of some robots in a formation. To the law, each is at R_k F_kᵀ."""

    def __init__(self, space: RobotSpace, offsets: Array) -> None:
        self._space = space
        self._law_space = law_space(space)
        self._offsets = quaternions.to_matrix(offsets)

    def points(self, rotations: Array) -> Array:
        return self._law_space.read(rotations @ transposed(self._offsets))

    def commands(
        self, rotations: Array, points: Array, velocities: Array, gain: float = 0
    ) -> Array:
        """The body rates for the law's velocities. With a `gain`, those are that times a turn."""
        space = self._space
        if isinstance(space, Heading):
            return space.commands(rotations, points, velocities)
        rates = self._law_space.unturn(self._offsets, velocities[..., None])[..., 0]
        if not isinstance(space, Pointing):
            return rates
        if not gain:
            across: Array = rates @ space.axes.T @ space.axes
            return across
        aims = quaternions.to_matrix(quaternions.exp(rates / gain)) @ space.axis
        axes = np.cross(space.axis, aims)
        sines = lengths(axes)
        return scaled(gain * np.arctan2(sines, aims @ space.axis) / (sines + TINY), axes)


def fit_to_axes(space: Pointing, states: Array, offsets: Array) -> Array:
    """The Q that fits best. No one robot tells it, since each is free to roll about its axis."""
    return quaternions.from_matrix(
        Attitudes().project(space.points(states).T @ space.points(offsets))
    )


def deviations(space: RobotSpace, states: Array, offsets: Array | None, aim: Array | None) -> Array:
    """Each robot's angle from its place: about Q = `aim`, or else about the Q that fits best."""
    if offsets is None:
        offsets = np.broadcast_to(quaternions.IDENTITY, states.shape)
    manifold = space.manifold
    points = space.points(states)
    if aim is None and isinstance(space, Pointing):
        aim = fit_to_axes(space, states, offsets)
    elif aim is None:
        centred = space.points(quaternions.multiply(states, quaternions.inverse(offsets)))
        return manifold.angle(centred, manifold.project(centred.mean(axis=0)))
    places = quaternions.multiply(np.broadcast_to(aim, offsets.shape), offsets)
    return manifold.angle(points, space.points(places))
