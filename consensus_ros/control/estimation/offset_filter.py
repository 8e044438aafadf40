"""The filter of one link's offset, which believes no measurement on its own.

It is a scalar Kalman filter behind a gate. Measurements that miss the gate make up a candidate,
which takes the offset's place only once it has held steady. So a wild measurement changes nothing,
and neither does a frame that runs away. The filter's corrections add up to a rate, so that it does
not lag behind frames that drift.
"""

from consensus_ros.control.estimation.history import interpolate_of
from consensus_ros.control.reports import UNKNOWN, EndOffset
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise
from consensus_ros.numerics.quaternions import IDENTITY, blend_of, product_of, separation_of
from consensus_ros.numerics.records import Column, Record

MOUNT = 0.03
"""How far off a camera and a tag are assumed to be, in rad. That error turns with the robots."""
MOUNT_LIMIT = 0.35
"""The most that skewed mounts can explain, in rad. It is that of four that are each 5° off."""
MAX_MISSES = 5
"""After this many measurements in a row miss the gate, the offset is not used until one hits."""

_WANDER = 3e-7  # rad²/s. At 0.005 rad of noise, the filter then averages over about 5 s.
_DRIFT = 1e-3  # rad/s, which counts once a link has long gone unmeasured
_RATE_TIME = 30.0  # s in which a steady drift is learned
_MAX_RATE = 0.005  # of each of the quaternion's numbers, which is about 0.01 rad/s
_SETTLED_GAIN = 0.2  # a filter with more is starting, or is following the mounts as robots turn
_LEAST_GATE = 0.05  # rad
_LEAST_SCATTER = 0.002  # rad
_SCATTER_STEP = 1.1  # the factor by which each measurement moves the estimate of the scatter
_VOTES_TO_REPLACE = 10
_TRAIL = 10.0  # s by which `trailing` lags behind the offset
_MAX_DOUBT = 0.3  # rad; a measurement is not used if the attitudes at its stamp are less certain


class FilterState(Record):
    """The state of one link's filter. Each rotation is a quaternion xyzw."""

    offset = Column(IDENTITY)
    variance = Column(UNKNOWN)
    misses = Column()
    """How many measurements in a row have missed the gate."""
    frozen = Column()
    """1 if the relative attitude has stayed the same while the robots turned."""
    votes = Column()
    """How many measurements support the candidate."""
    scatter = Column(0.03)
    """The median angle between two measured offsets in a row."""
    odometer = Column()
    """The angle that the receiver had turned in all, at the last measurement."""
    candidate = Column(IDENTITY)
    """The offset that the measurements which miss the gate agree on."""
    previous = Column(IDENTITY)
    """The offset that the last measurement gave."""
    trailing = Column(IDENTITY)
    """The offset of some seconds ago. It shows a frame that runs away in small steps."""
    mark = Column(IDENTITY)
    """The relative attitude when it last moved."""
    rate = Column([0, 0, 0, 0])
    """The derivative of the offset's quaternion, as the frames drift."""


class FilterInputs(Record):
    """What the filter is told with each measurement."""

    elapsed = Column()
    """Seconds since the last measurement."""
    odometer = Column()
    """The angle that the receiver has turned in all."""
    votes_to_start = Column()
    """How many measurements must agree on a first offset."""


@componentwise
def filter_offset(
    m: Maths,
    state_parts: Parts,
    inputs: Parts,
    measurement: Parts,
    own_before: Parts,
    own_after: Parts,
    their_before: Parts,
    their_after: Parts,
) -> Parts:
    """The next `FilterState`, from `FilterInputs` and a stamped relative attitude.

    The last four arguments are the two robots' attitude samples on either side of that stamp.
    """
    state = FilterState(state_parts)
    elapsed, odometer, votes_to_start = inputs
    relative = measurement[1:]
    own, own_doubt = interpolate_of(m, own_before, own_after, measurement[0])
    (x, y, z, w), their_doubt = interpolate_of(m, their_before, their_after, measurement[0])
    measured = product_of(m, product_of(m, own, relative), (-x, -y, -z, w))
    doubt = own_doubt + their_doubt
    usable = doubt < _MAX_DOUBT

    # The scatter is the median step between measurements, which is 2.2 deviations of the noise.
    scatter = state.scatter
    sensor_noise = (scatter / 2.2) ** 2
    noise = sensor_noise + doubt * doubt
    least_step = m.maximum(3.5 * scatter, _LEAST_GATE)
    margin = least_step + 3 * doubt
    wider = separation_of(m, state.previous, measured) > scatter
    scatter = m.maximum(scatter * m.where(wider, _SCATTER_STEP, 1 / _SCATTER_STEP), _LEAST_SCATTER)

    relative_step = separation_of(m, state.mark, relative)
    moved = relative_step > least_step
    aged = state.variance + _WANDER * elapsed + (_DRIFT * elapsed) ** 2
    aged = aged + MOUNT**2 * m.maximum(odometer - state.odometer, 0.0)
    prior = aged + MOUNT**2 * relative_step * moved
    known = state.variance < UNKNOWN
    gate = margin + 3 * m.sqrt(prior)
    strayed = separation_of(m, state.trailing, measured) - gate
    hit = known & (separation_of(m, state.offset, measured) < gate) & (strayed < MOUNT_LIMIT)
    frozen = known & (strayed >= MOUNT_LIMIT) & (relative_step <= least_step)

    gain = hit / (1 + noise / prior)
    ahead = hit * m.minimum(elapsed, 1.0)
    predicted = [q + ahead * rate for q, rate in zip(state.offset, state.rate, strict=True)]
    offset = blend_of(m, predicted, measured, gain)
    # Doubt lowers the gain too, but a rate that was learned only in doubt would never be unlearned.
    settled = prior / (prior + sensor_noise) < _SETTLED_GAIN
    learning = hit * settled / _RATE_TIME
    rates = [
        m.minimum(m.maximum(rate + learning * (q - guess), -_MAX_RATE), _MAX_RATE)
        for rate, q, guess in zip(state.rate, offset, predicted, strict=True)
    ]
    variance = m.where(hit, gain * noise, aged)
    candidate = state.candidate
    votes = 0 * gain
    replaced = votes > 0
    if not m.all(hit):
        agrees = separation_of(m, candidate, measured) < margin
        votes = m.where(agrees, state.votes + 1, state.votes - 2)
        share = m.where(votes < 1, 1.0, agrees / m.maximum(votes, 1.0))
        candidate = _chosen(m, hit, candidate, blend_of(m, candidate, measured, share))
        votes = m.where(hit | frozen, 0.0, m.maximum(votes, 1.0))
        replaced = votes >= m.where(known, _VOTES_TO_REPLACE, votes_to_start)
        offset = _chosen(m, replaced, candidate, offset)
        variance = m.where(replaced, noise, variance)
        rates = [m.where(replaced, 0.0, rate) for rate in rates]
    # A sensor that repeats itself to the last digit cannot be showing a drift.
    trailing_share = hit * (relative_step > 1e-7) * m.minimum(elapsed / _TRAIL, 1.0)
    updated = FilterState.row(
        offset=offset,
        variance=variance,
        misses=m.where(hit | replaced, 0.0, state.misses + 1),
        frozen=frozen * 1.0,
        votes=m.where(replaced, 0.0, votes),
        scatter=scatter,
        odometer=odometer,
        candidate=candidate,
        previous=measured,
        trailing=blend_of(m, state.trailing, offset, m.where(replaced, 1.0, trailing_share)),
        mark=_chosen(m, replaced | (hit & moved), relative, state.mark),
        rate=rates,
    )
    return _chosen(m, usable, updated, state_parts)


def _chosen(m: Maths, condition: bool, then: Parts, otherwise: Parts) -> Parts:
    if m.all(condition):
        return then
    return [m.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)]


class FusedOffset(Record):
    """The offset that both ends of a link use."""

    rotation = Column(IDENTITY)
    clash = Column()
    """Twice the chord between the two ends' estimates, if mounts cannot explain it; or else 0."""


@componentwise
def fuse_offsets(m: Maths, own_parts: Parts, reverse_parts: Parts) -> Parts:
    """The `FusedOffset` of the receiver's `EndOffset` and the sender's.

    With equal weights the two ends use O_kj = O_jkᵀ, and mount errors cancel around every loop.
    """
    own = EndOffset(own_parts)
    reverse = EndOffset(reverse_parts)
    x, y, z, w = reverse.rotation
    theirs = -x, -y, -z, w
    both = (own.variance < UNKNOWN) & (reverse.variance < UNKNOWN)
    total = own.variance + reverse.variance
    share = m.where(both, (own.variance + MOUNT**2) / (total + 2 * MOUNT**2), 0.0)
    share = m.where(own.variance < UNKNOWN, share, 1.0)
    apart = separation_of(m, own.rotation, theirs)
    clash = both & (apart > MOUNT_LIMIT + 3 * m.sqrt(total))
    rotation = blend_of(m, own.rotation, theirs, share)
    return FusedOffset.row(rotation=rotation, clash=m.where(clash, apart, 0.0))
