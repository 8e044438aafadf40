"""Finds the times in a bag that cannot be true, and drops their messages or refuses the bag.

A table has a row for each message of one feed, in the order in which they were written. A row
begins with the time at which the recorder received the message, and the stamp that it bears.
"""

from bisect import bisect_right
from collections.abc import Collection, Hashable, Mapping

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.recording.bag_reader import Bag
from consensus_ros.scenario import ScenarioError

TIME, STAMP = 0, 1
"""The first two columns of a table."""

_JITTER = 0.25  # s by which a recorder's threads may write a topic out of order
_STRAYS = 3  # Up to this many bad times in a row are single faults. More are a clock's step.
_SILENCE = 10.0  # s without any message, which is compared with the robots' stamps
_FAR = 600.0  # s from all others, at which a few messages are no part of the run
_DAY = 86400.0  # s. No run has a silence this long.
_FASTEST = 1e4  # Hz. No attitude comes faster.
_UNIT = 500.0  # Clocks whose rates differ by this factor count in different units.
_STEPPED = "The recorder's clock was set or reset, or two runs are joined. Give one part alone."


class ReceiveTimes:
    """Checks the tables of a bag's feeds. `topics` names the topic of each."""

    def __init__(
        self, bag: Bag, tables: Mapping[Hashable, Array], topics: Mapping[Hashable, str]
    ) -> None:
        self._bag = bag
        self._tables = {key: rows for key, rows in tables.items() if len(rows)}
        self._topics = topics

    def checked(self, measured: Collection[Hashable]) -> dict[Hashable, Array]:
        """The tables that have true times, in order. The verdict rests on the `measured` feeds."""
        if not self._tables.keys() & {*measured}:
            return {}
        heard = [key for key in measured if key in self._tables]
        self._drop_unset()
        self._drop_out_of_order()
        self._drop_far()
        lost = [key for key in heard if not len(self._tables[key])]
        if lost:
            raise self._refusal(f"no message on {self._named(lost)} has a time like the others'.")
        self._tables = {
            key: rows[rows[:, TIME].argsort(kind="stable")]
            for key, rows in self._tables.items()
            if len(rows)
        }
        self._check_rates(heard)
        self._check_silences(heard)
        return self._tables

    def _drop_unset(self) -> None:
        """A clock gives zero until it is set. That is true only if the run goes on from there."""
        times = self._times()
        later = times[times > 0]
        if not len(later) or len(later) == len(times):
            return
        step = np.median(np.diff(later)) if len(later) > 1 else 0
        is_start = later[0] - times[0] <= max(1.0, 2 * step)
        true = {}
        for key, rows in self._tables.items():
            is_set = rows[:, TIME] > 0
            true[key] = is_set | (is_start & ~np.logical_or.accumulate(is_set))
        self._keep(true, "their receive times are zero or negative")

    def _drop_out_of_order(self) -> None:
        true = {}
        for key, rows in self._tables.items():
            steps = np.diff(rows[:, TIME])
            if steps.min(initial=0) < -_JITTER:
                true[key] = _longest_rise(rows[:, TIME])
                kept = np.flatnonzero([True, *true[key], True])
                if np.diff(kept).max() > _STRAYS + 1:
                    raise self._refusal(
                        f"the receive times on {self._topics[key]} go back by {-steps.min():.6g} s "
                        f"at its message {steps.argmin() + 2}. {_STEPPED}"
                    )
        self._keep(true, "their receive times are out of line with those before and after")

    def _drop_far(self) -> None:
        """Long silences cut the bag into stretches. One that has few messages is not the run."""
        times = self._times()
        cuts = times[1:][np.diff(times) > _FAR]
        stretches = {k: cuts.searchsorted(r[:, TIME], "right") for k, r in self._tables.items()}
        most = np.zeros(len(cuts) + 1, dtype=np.intp)
        for own in stretches.values():
            most = np.maximum(most, np.bincount(own, minlength=len(most)))
        if most.max() > _STRAYS:
            true = {key: most[own] > _STRAYS for key, own in stretches.items()}
            self._keep(true, "their receive times are far from those of all other messages")

    def _check_rates(self, measured: list[Hashable]) -> None:
        tables = {key: self._tables[key] for key in measured if len(self._tables[key]) > 1}
        still = [key for key, rows in tables.items() if np.ptp(rows[:, TIME]) == 0]
        frozen = [key for key in still if len(tables[key]) > _STRAYS or len(still) == len(tables)]
        if frozen:
            raise self._refusal(
                f"all messages on {self._named(frozen)} have the same receive time. The recorder's "
                "clock stood still, as it does with --use-sim-time and no /clock."
            )
        if tables and all(map(_is_in_another_unit, tables.values())):
            key, rows = next(iter(tables.items()))
            raise self._refusal(
                f"the {len(rows)} messages on {self._topics[key]} were received within "
                f"{np.ptp(rows[:, TIME]):.3g} s, which cannot be true. A bag's times must be in "
                "nanoseconds: check the program that wrote it."
            )

    def _check_silences(self, measured: list[Hashable]) -> None:
        """From the last to the first, so that to take one out moves none that is still to come."""
        times = self._times()
        names = self._named(measured)
        unexplained = []
        for place in np.flatnonzero(np.diff(times) > _SILENCE)[::-1]:
            start, end = times[place : place + 2]
            where = f"{end - start:.4g} s, {start - times[0]:.1f} s into the bag"
            lengths = [_stamped_silence(self._tables[key], start, end) for key in measured]
            known = [length for length in lengths if length is not None]
            if known:
                for rows in self._tables.values():
                    rows[rows[:, TIME] >= end, TIME] -= end - start - float(np.median(known))
                self._bag.warnings.append(
                    f"The receive times on {names} jump by {where}, but the stamps do not. The "
                    "recorder's clock was set, or a simulator was paused. The jump was taken out."
                )
            elif end - start > _DAY:
                raise self._refusal(f"the receive times on {names} jump by {where}. {_STEPPED}")
            else:
                unexplained.append(where)
        if unexplained:
            self._bag.warnings.append(
                f"Nothing was received on {names} for {unexplained[-1]}. If the recorder's clock "
                "was set then, all later times are too late by that much."
            )

    def _times(self) -> Array:
        return np.unique(np.concatenate([rows[:, TIME] for rows in self._tables.values()]))

    def _keep(self, true: Mapping[Hashable, Mask], cause: str) -> None:
        faulty = [key for key, mask in true.items() if not mask.all()]
        for key in faulty:
            self._tables[key] = self._tables[key][true[key]]
        if faulty:
            self._bag.warnings.append(f"Dropped messages on {self._named(faulty)}: {cause}.")

    def _named(self, keys: list[Hashable]) -> str:
        return describe(list(dict.fromkeys(self._topics[key] for key in keys)))

    def _refusal(self, cause: str) -> ScenarioError:
        return ScenarioError(f"{self._bag.path}: {cause}")


def _longest_rise(times: Array) -> Mask:
    """The longest subsequence that never falls, found by patience sorting."""
    piles: list[float] = []
    lengths = []
    for time in times.tolist():
        lengths.append(bisect_right(piles, time))
        piles[lengths[-1] : lengths[-1] + 1] = [time]
    kept = np.zeros(len(times), dtype=bool)
    wanted = len(piles) - 1
    for place in reversed(range(len(times))):
        if lengths[place] == wanted:
            kept[place] = True
            wanted -= 1
    return kept


def _is_in_another_unit(rows: Array) -> bool:
    """The stamps alone do not show it, because they may be the ones that are wrong."""
    mean = np.ptp(rows[:, TIME]) / (len(rows) - 1)
    usual, stamped = np.median(np.diff(rows[:, [TIME, STAMP]], axis=0), axis=0)
    too_short = mean < 1 / _FASTEST or (mean < 20 / _FASTEST and stamped > _UNIT * mean)
    too_long = usual > _FAR or (usual > 1 and 0 < _UNIT * stamped < usual)
    return bool(too_short or too_long)


def _stamped_silence(rows: Array, start: float, end: float) -> float | None:
    """How long a silence lasted by this feed's stamps, if they show that it was far shorter."""
    split = int(rows[:, TIME].searchsorted(end))
    if not 2 <= split < len(rows):
        return None
    usual, across = np.diff(rows[split - 2 : split + 1, STAMP])
    ages = rows[:, TIME] - rows[:, STAMP]
    # After a stall of the network, old messages come in a burst, and then their ages fall again.
    stays = ages[split:].min() - ages[split - 1] > (end - start) / 2
    if not (stays and usual > 0 and 0 <= across < (end - start) / 10):
        return None
    outside = (start - rows[split - 1, TIME]) + (rows[split, TIME] - end)
    return max(float(across - outside), 0.0)
