"""The test that each of a robot's own attitudes must pass before it is believed."""

from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise
from consensus_ros.numerics.quaternions import IDENTITY, separation_of
from consensus_ros.numerics.records import Column, Record

NEGLIGIBLE_LATENESS = 0.09
"""Seconds by which an attitude may be late before that is made up for."""
LEAST_JUMP = 0.1
"""The angle, in rad, below which a step of an attitude is always believed."""


class Screen(Record):
    """What is known of one robot's attitude sensor."""

    sample = Column([0.0, *IDENTITY])
    """The last attitude that was believed: its stamp on our clock, and its quaternion."""
    arrived = Column(-1e9)
    """When that came."""
    late = Column()
    """1 if it came later after its stamp than is negligible."""
    jumped = Column()
    """1 if the attitude has jumped: it confirms a sample that was rejected as too far away."""
    clock_offset = Column()
    """What was added to the last stamp, because that could not be from our clock."""
    usual_step = Column(0.05)
    """About the median angle between two attitudes in a row."""
    latest = Column(IDENTITY)
    """The last attitude to come, whether or not it was believed."""


@componentwise
def screen(m: Maths, parts: Parts, row: Parts, now: float, slack: float, max_speed: float) -> Parts:
    """The next `Screen`, given a new stamped attitude.

    An attitude that no robot could have turned to at `max_speed` is believed only when the next one
    agrees with it. A stamp may be `slack` seconds ahead of `now`.
    """
    state = Screen(parts)
    age = now - row[0]
    clock_offset = m.where((age < -slack) | (age > MAX_LATENESS), age, 0.0)
    stamp = row[0] + clock_offset
    attitude = row[1:]
    last = state.sample
    arrived = state.arrived
    usual = state.usual_step
    elapsed = m.maximum(now - arrived, stamp - last[0])
    reach = LEAST_JUMP + max_speed * elapsed + 4 * usual
    step = separation_of(m, last[1:], attitude)
    last_step = separation_of(m, state.latest, attitude)
    believed = m.minimum(step, last_step) < reach
    sample = [stamp, *attitude]
    if not m.all(believed):
        sample = [m.where(believed, new, old) for new, old in zip(sample, last, strict=True)]
    arrived = m.where(believed, now, arrived)
    return Screen.row(
        sample=sample,
        arrived=arrived,
        late=(arrived - sample[0] > NEGLIGIBLE_LATENESS) * 1.0,
        jumped=(believed & (step >= reach)) * 1.0,
        clock_offset=clock_offset,
        usual_step=m.maximum(usual * m.where(last_step > usual, 1.05, 0.95), 1e-4),
        latest=attitude,
    )
