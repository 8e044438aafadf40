"""How a robot learns its neighbours' attitudes: the `sensing` key."""

from abc import ABC, abstractmethod

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array


class Sensing(str, ABC):
    """A way of sensing. It is also its own name in a scenario file."""

    has_common_frame: bool
    """Whether all attitudes are in one frame. If not, each robot measures relative attitudes."""

    @abstractmethod
    def in_own_frame(self, attitudes: Array, measurements: Array) -> Array:
        """The neighbours' attitudes, in the frames of the observers with these attitudes."""

    @abstractmethod
    def reference_frame(self, robot: str) -> str:
        """The frame_id of a simulated robot's attitude."""


class Relative(Sensing):
    """Each attitude is in a private frame, and a robot measures Q_kᵀ Q_j."""

    has_common_frame = False

    def in_own_frame(self, attitudes: Array, measurements: Array) -> Array:
        return quaternions.multiply(attitudes, measurements)

    def reference_frame(self, robot: str) -> str:
        return f"{robot}/odom"


class Shared(Sensing):
    """All attitudes are in one frame, and a robot reads its neighbours' own."""

    has_common_frame = True

    def in_own_frame(self, attitudes: Array, measurements: Array) -> Array:
        return measurements

    def reference_frame(self, robot: str) -> str:
        return "world"


RELATIVE = Relative("relative")
SHARED = Shared("shared")
SENSINGS: dict[str, Sensing] = {str(sensing): sensing for sensing in (RELATIVE, SHARED)}
