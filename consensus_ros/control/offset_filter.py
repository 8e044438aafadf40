"""The filter of one link's offset, which believes no measurement on its own.

It is a scalar Kalman filter behind a gate. Measurements that miss the gate make up a candidate,
which takes the offset's place only once it has held steady. So a wild measurement changes nothing,
and neither does a frame that runs away. The filter's corrections add up to a rate, so that it does
not lag behind frames that drift.
"""

import numpy as np

from consensus_ros.control.history import interpolate_of
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise
from consensus_ros.numerics.quaternions import IDENTITY, blend_of, product_of, separation_of

UNKNOWN = 1e6
"""The variance of an offset that has not been measured."""
MOUNT = 0.03
"""rad: how far off a camera and a tag are assumed to be. That error turns with the robots."""
MOUNT_LIMIT = 0.35
"""rad: more than four mounts that are each 5° off can explain."""
MAX_MISSES = 5
"""After this many in a row, an offset is not used until it is met again or replaced."""

# The columns of a link's state.
OFFSET = slice(0, 4)
VARIANCE = 4
MISSES = 5
FROZEN = 6
_VOTES = 7
_SCATTER = 8
_ODOMETER = 9
_CANDIDATE = slice(10, 14)
_PREVIOUS = slice(14, 18)  # the offset that the last measurement gave
_TRAILING = slice(18, 22)  # the offset of about _TRAIL seconds ago
_MARK = slice(22, 26)  # the relative attitude when it last moved
_RATE = slice(26, 30)  # the derivative of the offset's quaternion, as the frames drift
BLANK = np.array([*IDENTITY, UNKNOWN, 0, 0, 0, 0.03, 0, *np.tile(IDENTITY, 4), 0, 0, 0, 0])

_WANDER = 3e-7  # rad²/s. At 0.005 rad of noise, the filter then averages over about 5 s.
_DRIFT = 1e-3  # rad/s, which counts once a link has long gone unmeasured
_RATE_TIME = 30.0  # s in which a steady drift is learned
_MAX_RATE = 0.005  # of each of the quaternion's numbers, which is about 0.01 rad/s
_SETTLED_GAIN = 0.2  # a filter with more is starting, or is following the mounts as robots turn
_LEAST_GATE = 0.05
_LEAST_SCATTER = 0.002
_SCATTER_STEP = 1.1
_VOTES_TO_REPLACE = 10
_TRAIL = 10.0
_MAX_DOUBT = 0.3


@componentwise
def filter_offset(
    m: Maths,
    state: Parts,
    inputs: Parts,
    measurement: Parts,
    own_before: Parts,
    own_after: Parts,
    their_before: Parts,
    their_after: Parts,
) -> Parts:
    """The next state. `inputs` holds the seconds since the last measurement, the angle that the
    receiver has turned in all, and how many measurements must agree on a first offset."""
    elapsed, odometer, votes_to_start = inputs
    relative = measurement[1:]
    own, own_doubt = interpolate_of(m, own_before, own_after, measurement[0])
    (x, y, z, w), their_doubt = interpolate_of(m, their_before, their_after, measurement[0])
    measured = product_of(m, product_of(m, own, relative), (-x, -y, -z, w))
    doubt = own_doubt + their_doubt
    usable = doubt < _MAX_DOUBT

    # The scatter is the median step between measurements, which is 2.2 deviations of the noise.
    scatter = state[_SCATTER]
    sensor_noise = (scatter / 2.2) ** 2
    noise = sensor_noise + doubt * doubt
    least_step = m.maximum(3.5 * scatter, _LEAST_GATE)
    margin = least_step + 3 * doubt
    wider = separation_of(m, state[_PREVIOUS], measured) > scatter
    scatter = m.maximum(scatter * m.where(wider, _SCATTER_STEP, 1 / _SCATTER_STEP), _LEAST_SCATTER)

    relative_step = separation_of(m, state[_MARK], relative)
    moved = relative_step > least_step
    aged = state[VARIANCE] + _WANDER * elapsed + (_DRIFT * elapsed) ** 2
    aged = aged + MOUNT**2 * m.maximum(odometer - state[_ODOMETER], 0.0)
    prior = aged + MOUNT**2 * relative_step * moved
    known = state[VARIANCE] < UNKNOWN
    gate = margin + 3 * m.sqrt(prior)
    strayed = separation_of(m, state[_TRAILING], measured) - gate
    hit = known & (separation_of(m, state[OFFSET], measured) < gate) & (strayed < MOUNT_LIMIT)
    frozen = known & (strayed >= MOUNT_LIMIT) & (relative_step <= least_step)

    gain = hit / (1 + noise / prior)
    ahead = hit * m.minimum(elapsed, 1.0)
    predicted = [q + ahead * rate for q, rate in zip(state[OFFSET], state[_RATE], strict=True)]
    offset = blend_of(m, predicted, measured, gain)
    # Doubt lowers the gain too, but a rate that was learned only in doubt would never be unlearned.
    settled = prior / (prior + sensor_noise) < _SETTLED_GAIN
    learning = hit * settled / _RATE_TIME
    rates = [
        m.minimum(m.maximum(rate + learning * (q - guess), -_MAX_RATE), _MAX_RATE)
        for rate, q, guess in zip(state[_RATE], offset, predicted, strict=True)
    ]
    variance = m.where(hit, gain * noise, aged)
    candidate = state[_CANDIDATE]
    votes = 0 * gain
    replaced = votes > 0
    if not m.all(hit):
        agrees = separation_of(m, candidate, measured) < margin
        votes = m.where(agrees, state[_VOTES] + 1, state[_VOTES] - 2)
        share = m.where(votes < 1, 1.0, agrees / m.maximum(votes, 1.0))
        candidate = _chosen(m, hit, candidate, blend_of(m, candidate, measured, share))
        votes = m.where(hit | frozen, 0.0, m.maximum(votes, 1.0))
        replaced = votes >= m.where(known, _VOTES_TO_REPLACE, votes_to_start)
        offset = _chosen(m, replaced, candidate, offset)
        variance = m.where(replaced, noise, variance)
        rates = [m.where(replaced, 0.0, rate) for rate in rates]
    # A sensor that repeats itself to the last digit cannot be showing a drift.
    trailing_share = hit * (relative_step > 1e-7) * m.minimum(elapsed / _TRAIL, 1.0)
    updated = [
        *offset,
        variance,
        m.where(hit | replaced, 0.0, state[MISSES] + 1),
        frozen * 1.0,
        m.where(replaced, 0.0, votes),
        scatter,
        odometer,
        *candidate,
        *measured,
        *blend_of(m, state[_TRAILING], offset, m.where(replaced, 1.0, trailing_share)),
        *_chosen(m, replaced | (hit & moved), relative, state[_MARK]),
        *rates,
    ]
    return _chosen(m, usable, updated, state)


def _chosen(m: Maths, condition: bool, then: Parts, otherwise: Parts) -> Parts:
    if m.all(condition):
        return then
    return [m.where(condition, a, b) for a, b in zip(then, otherwise, strict=True)]


@componentwise
def fuse_offsets(m: Maths, own: Parts, reverse: Parts) -> Parts:
    """One offset from both ends' own, each a quaternion and a variance; and whether they clash.

    With equal weights the two ends use O_kj = O_jkᵀ, and mount errors cancel around every loop.
    """
    x, y, z, w, their_variance = reverse
    theirs = -x, -y, -z, w
    own_variance = own[4]
    both = (own_variance < UNKNOWN) & (their_variance < UNKNOWN)
    total = own_variance + their_variance
    share = m.where(both, (own_variance + MOUNT**2) / (total + 2 * MOUNT**2), 0.0)
    share = m.where(own_variance < UNKNOWN, share, 1.0)
    apart = separation_of(m, own[:4], theirs)
    clash = both & (apart > MOUNT_LIMIT + 3 * m.sqrt(total))
    return *blend_of(m, own[:4], theirs, share), m.where(clash, apart, 0.0)
