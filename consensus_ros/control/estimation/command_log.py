"""What a batch of robots was told to do."""

import numpy as np

from consensus_ros.control.clock import INTERVAL, Tick
from consensus_ros.control.estimation.history import MAX_LATENESS, History
from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import Array, Indices


class LastCommands:
    """The commands of the previous tick."""

    def __init__(self, store: Store, shape: tuple[int, ...]) -> None:
        state = store.per_robot("last commands")
        self.demanded: Array = state.array(np.zeros(shape))
        """What the law asked for to close its error, before any limit."""
        self.gain = 1.0
        """What the law asks for each radian of error, in 1/s; or 1 if it does not say."""
        self.smooth: Array = state.array(np.zeros(shape))
        """The commands before the small ones were made into pulses."""
        self.sent: Array = state.array(np.zeros(shape))

    def record(self, demanded: Array, gain: float | None, smooth: Array, sent: Array) -> None:
        self.demanded[:] = demanded
        self.gain = gain or 1.0
        self.smooth[:] = smooth
        self.sent[:] = sent


class CommandLog:
    """The integral of each robot's commands. It tells how far a robot should have turned."""

    def __init__(self, store: Store, last: LastCommands) -> None:
        state = store.per_robot("command log")
        self.last = last
        self.total: Array = state.array(np.zeros(3))
        self._history = History(state, MAX_LATENESS + 4 * INTERVAL, np.zeros(3))

    def advance(self, tick: Tick) -> None:
        """A robot follows its last command until the next one, or until that is stale."""
        self.total += self.last.sent * tick.elapsed

    def remember(self, tick: Tick) -> None:
        self._history.record(_stamped(tick.now, self.total))

    def turns_since(self, tick: Tick, rows: Indices, times: Array) -> Array:
        """The rotation vector that each of these robots has been commanded since its time."""
        latest = _stamped(tick.now + 1e-6, self.total[rows])
        samples = np.concatenate([latest[:, None], self._history.samples[rows]], axis=1)
        not_before = np.count_nonzero(samples[:, :, 0] >= times[:, None], axis=1)
        places = np.clip(not_before, 1, samples.shape[1] - 1)
        each = np.arange(len(rows))
        before = samples[each, places]
        after = samples[each, places - 1]
        back = np.clip((after[:, 0] - times) / (after[:, 0] - before[:, 0] + 1e-9), 0, 1)[:, None]
        then = back * before[:, 1:] + (1 - back) * after[:, 1:]
        turns: Array = self.total[rows] - then
        return turns


def _stamped(time: float, values: Array) -> Array:
    return np.column_stack([np.full(len(values), time), values])
