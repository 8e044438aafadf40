"""Geometry and means."""

from consensus_ros.manifolds.attitudes import Attitudes
from consensus_ros.manifolds.base import Manifold
from consensus_ros.manifolds.grassmann import Grassmann, GrassmannBases
from consensus_ros.manifolds.special_orthogonal import SpecialOrthogonal
from consensus_ros.manifolds.sphere import Circle, Sphere

__all__ = [
    "Attitudes",
    "Circle",
    "Grassmann",
    "GrassmannBases",
    "Manifold",
    "SpecialOrthogonal",
    "Sphere",
]
