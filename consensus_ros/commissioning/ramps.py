"""How late and how quickly a robot takes up a commanded turn, as one sensor shows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from consensus_ros.commissioning.routine import Move, ends
from consensus_ros.control.estimation.stamp_pace import MAX_DELAY
from consensus_ros.numerics.arrays import Array


class Ramps(NamedTuple):
    """The arrays have an entry for each move."""

    delay: float
    """Seconds from a command until the turn begins, by the sensor's stamps."""
    age: float
    """Seconds from a stamp until its measurement arrives."""
    accelerations: Array
    speeds: Array


def fit_ramps(rows: list[Sequence[float]], moves: list[Move]) -> Ramps | None:
    """`rows` are an attitude's, or a relative attitude's. It is None if they miss a move."""
    rests = [pair for pair in (ends(rows, move) for move in moves) if pair]
    if len(rests) < len(moves):
        return None
    table = np.array(rows)
    age = float(np.median(table[:, 0] - table[:, 1]))
    stamped = 0 <= age < MAX_DELAY
    times = table[:, 1] if stamped else table[:, 0]
    fits = []
    for move, (before, after) in zip(moves, rests, strict=True):
        during = (table[:, 0] > move.began) & (table[:, 0] <= move.ended)
        turn = (before.inv() * after).as_rotvec()
        turned = (before.inv() * Rotation.from_quat(table[during, 2:])).as_rotvec()
        angles = turned @ turn / (np.linalg.norm(turn) + 1e-30)
        fits.append(_fit_ramp(times[during] - move.began, angles, move))
    delays, accelerations, speeds = np.transpose(fits)
    return Ramps(max(float(np.median(delays)), 0.0), age * stamped, accelerations, speeds)


def _fit_ramp(times: Array, angles: Array, move: Move) -> tuple[float, float, float]:
    """The delay, the acceleration and the speed of a body that ramps up, coasts and ramps down."""
    length = move.stopped - move.began
    commanded = float(np.linalg.norm(move.rates))

    def errors(values: Array) -> Array:
        delay, ramp, speed = values
        rising = min(ramp, length)
        t = times - delay
        pieces = [t, t - rising, t - length, t - length - rising]
        a, b, c, d = (np.maximum(piece, 0) ** 2 for piece in pieces)
        residuals: Array = speed / ramp / 2 * (a - b - c + d) - angles
        return residuals

    bounds = [-0.1, 0.01, 0.2 * commanded], [3, 1000, 5 * commanded]
    # A short ramp passes half its angle at half its time, which gives a first guess of the delay.
    half_way = times[min(int(np.count_nonzero(angles < angles[-1] / 2)), len(times) - 1)]
    starts = [(min(max(half_way - length / 2, 0), 3), 0.1), (0.05, 1), (0.05, 5)]
    fits = [least_squares(errors, [*start, commanded], bounds=bounds) for start in starts]
    delay, ramp, speed = min(fits, key=lambda fit: fit.cost).x
    return delay, speed / ramp, speed
