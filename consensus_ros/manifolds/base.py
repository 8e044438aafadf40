"""The interface that every law is written against."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.numerics.arrays import TINY, Array, Mask, dots, lengths, scaled

POINT_TOLERANCE = 1e-3
"""How far from the manifold a given point may be: enough for entries rounded to four digits."""

GAP_TOLERANCE = 1e-9
"""A centroid that is this near to having several means counts as having them."""


class Manifold(ABC):
    """A compact homogeneous manifold, embedded at a constant distance from the origin.

    These are the paper's Assumptions 1 and 2. A point is an array of `shape`, the metric is the
    embedding's, and every method takes any leading batch axes.

    A new manifold sets `shape` and implements `project` and `to_tangent`. The other methods have
    defaults that follow from those two; override them where a closed form is known.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def project(self, ambient: Array) -> Array:
        """A point c that maximizes ⟨c, ambient⟩, and so is nearest to `ambient`."""

    @abstractmethod
    def to_tangent(self, point: Array, ambient: Array) -> Array:
        """The orthogonal projection of `ambient` onto the tangent space at `point`."""

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        """Where the geodesic with this velocity is after unit time. Default: a retraction."""
        return self.project(point + tangent_vector)

    def log(self, point: Array, target: Array) -> Array:
        """The inverse of `exp`. Default: the chord, laid into the tangent space."""
        direction = self.to_tangent(point, target - point)
        return scaled(self.norm(target - point) / (self.norm(direction) + TINY), direction)

    def toward(self, point: Array, ambient: Array) -> Array:
        """The tangent vector that leads from `point` to the point nearest to `ambient`."""
        return self.log(point, self.project(ambient))

    def angle(self, a: Array, b: Array) -> Array:
        """The distance in radians. Default: the angle that a and b make at the centre."""
        return 2 * np.arctan2(self.norm(a - b), self.norm(a + b - 2 * self.centre))

    def projection_is_unique(self, ambient: Array) -> Mask:
        """Whether one point alone is nearest. Default: opposite perturbations leave it in place."""
        nudge = GAP_TOLERANCE * np.random.default_rng(0).normal(size=self.shape)
        return self.norm(self.project(ambient + nudge) - self.project(ambient - nudge)) < 1e-2

    def random(self, generator: np.random.Generator, count: int) -> Array:
        """`count` uniformly distributed points."""
        return self.project(generator.normal(size=(count, *self.shape)))

    @cached_property
    def centre(self) -> Array:
        """The centroid of the whole manifold, and so of every balanced swarm."""
        return np.zeros(self.shape)

    @cached_property
    def radius(self) -> float:
        """The paper's r_M: the norm of every point."""
        return float(self.norm(self.random(np.random.default_rng(0), 1))[0])

    @cached_property
    def size(self) -> int:
        """The paper's m: how many numbers a point has."""
        return math.prod(self.shape)

    def inner(self, a: Array, b: Array) -> Array:
        return dots(self._flat(a), self._flat(b))

    def norm(self, ambient: Array) -> Array:
        return lengths(self._flat(ambient))

    def offset(self, points: Array) -> Array:
        """How far each of `points` is from the manifold, to within a small factor."""
        return self.norm(points - self.project(points))

    def centroid(self, points: ArrayLike, weights: ArrayLike | None = None) -> Array:
        """C_e of Definition 2.

        points: (*batch, count, *shape); weights: (count,) or (*batch, count).
        Raises ValueError for points off the manifold, and for bad weights.
        """
        flat = self._flat(self.checked(points))
        shares = _shares(weights, flat.shape[:-1])
        return (shares[..., None, :] @ flat).reshape(flat.shape[:-2] + self.shape)

    def mean(self, points: ArrayLike, weights: ArrayLike | None = None) -> Array:
        """The induced arithmetic mean of Definition 1, or one of them if there are several."""
        return self.project(self.centroid(points, weights))

    def anti_mean(self, points: ArrayLike, weights: ArrayLike | None = None) -> Array:
        """A point that maximizes the weighted sum of squared chords to `points`."""
        return self.project(-self.centroid(points, weights))

    def mean_is_unique(self, points: ArrayLike, weights: ArrayLike | None = None) -> bool | Mask:
        """Whether the mean is a single point: a bool, or an array of them for a batch."""
        unique = self.projection_is_unique(self.centroid(points, weights))
        return unique if unique.ndim else bool(unique)

    def checked(self, points: ArrayLike) -> Array:
        """`points` as an array (*batch, count, *shape), or a ValueError that names the fault."""
        array = _real(points, "points")
        rank = len(self.shape)
        if array.ndim <= rank or array.shape[-rank:] != self.shape or not array.shape[-rank - 1]:
            raise ValueError(
                f"points has shape {array.shape}, but {self} needs one or more points "
                f"of shape {self.shape}, stacked along a leading axis"
            )
        if self._plainly_holds(array):
            return array
        if not np.isfinite(array).all():
            raise ValueError(
                f"points{_first(~np.isfinite(self._flat(array)).all(-1))} is not finite"
            )
        with np.errstate(all="ignore"):  # a huge point is refused just below
            offsets = self.offset(array)
        off = ~(offsets <= POINT_TOLERANCE)
        if off.any():
            raise ValueError(
                f"points{_first(off)} is off {self} by {offsets[off][0]:.2g}: {self.requirement}"
            )
        return array

    @property
    def requirement(self) -> str:
        """What makes an array a point, for error messages."""
        return "project() gives the nearest point"

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _plainly_holds(self, points: Array) -> bool:
        """True if a quick look shows that all are on the manifold. False proves nothing."""
        return False

    def _flat(self, ambient: Array) -> Array:
        return ambient.reshape((*ambient.shape[: -len(self.shape)], self.size))


def _real(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a regular array of real numbers") from None


def _first(faults: ArrayLike) -> list[int]:
    return [int(index) for index in np.argwhere(faults)[0]]


def _shares(weights: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """The weights, checked and scaled to sum to one."""
    if weights is None:
        return np.full(shape[-1], 1 / shape[-1])
    array = _real(weights, "weights")
    if array.shape not in (shape, shape[-1:]):
        raise ValueError(f"weights has shape {array.shape}, but there are {shape[-1]} points")
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        raise ValueError(
            f"weights{_first(bad)} is {array[bad][0]}, but must be finite and not negative"
        )
    largest = array.max(-1, keepdims=True)
    if not largest.all():
        raise ValueError("weights are all zero, but at least one must be positive")
    array = array / largest  # so that the sum cannot overflow
    shares: Array = array / array.sum(-1, keepdims=True)
    return shares


def dimension(name: str, value: int, least: int) -> int:
    """Check a constructor's argument."""
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
