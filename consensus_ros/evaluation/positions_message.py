"""Where every robot is, on /consensus/positions and in recordings."""

import numpy as np

from consensus_ros.interfaces.arrays import ArrayCodec
from consensus_ros.numerics.arrays import Array

TOPIC = "consensus/positions"
_CODEC = ArrayCodec(b"consensus_ros.positions.v1:time,(x,y,z)*")


def write(time: float, positions: Array) -> bytes:
    """`time` is that of the state which they go with. A position that is not known is NaN."""
    return _CODEC.write(np.append(time, positions).tobytes())


def read(count: int, data: bytes) -> tuple[float, Array]:
    """Raises ValueError unless it has so many robots."""
    numbers = np.frombuffer(_CODEC.read(data))
    positions = numbers[1:].reshape(count, 3)
    return float(numbers[0]), np.where(np.isfinite(positions), positions, np.nan)
