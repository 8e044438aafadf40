"""Geometry and means."""

from consensus_ros.manifolds.attitudes import Attitudes
from consensus_ros.manifolds.base import Manifold
from consensus_ros.manifolds.special_orthogonal import SpecialOrthogonal

__all__ = ["Attitudes", "Manifold", "SpecialOrthogonal"]
