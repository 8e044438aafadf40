"""The reference that is in force, and the formation: on /consensus/reference and in recordings."""

import numpy as np

from consensus_ros.interfaces.arrays import ArrayCodec
from consensus_ros.numerics.arrays import Array

REFERENCE = "consensus/reference"
STEER = "consensus/steer"
"""The live view's reference, from the monitor to the simulator."""
FORMATION = "consensus/formation"
_CODEC = ArrayCodec(b"consensus_ros.attitudes.v1:(xyzw)*")


def write(attitudes: Array | None) -> bytes:
    return _CODEC.write(b"" if attitudes is None else np.ascontiguousarray(attitudes).tobytes())


def read(data: bytes, *shape: int) -> Array | None:
    """Raises ValueError unless it is empty, or holds quaternions of this shape."""
    numbers = np.asarray_chkfinite(np.frombuffer(_CODEC.read(data)))
    return numbers.reshape((*shape, 4)) if len(numbers) else None
