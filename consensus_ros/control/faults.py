"""What a controller has found wrong, in words: for /diagnostics, and for the offline result."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.controller import Controller
from consensus_ros.control.offset_filter import FROZEN, MISSES
from consensus_ros.laws.flooding import CLAIM

_MAX_NAMED = 32
_LONG_OVERRULED = 1.0  # s
_LONG_UNSTEADY = 12  # measurements in a row


class Fault(NamedTuple):
    """One thing that is wrong with one robot's inputs."""

    row: int
    """The robot's place in the batch."""
    subject: str
    """It stays the same while the fault lasts, though the text's figures may not."""
    text: str


def faults(controller: Controller, names: Sequence[str]) -> Iterator[Fault]:
    yield from _link_faults(controller, names)
    if controller.settings.leaders:
        for row in np.flatnonzero(controller.memory.overruled > _LONG_OVERRULED).tolist():
            own = names[controller.robots[row]]
            leaders = controller.settings.leaders
            claim = np.clip(int(controller.memory.shared[row, CLAIM]), 1, len(leaders))
            winner = names[leaders[-claim]]
            text = f"The references of {own} and {winner} disagree. {winner} comes first, and wins."
            yield Fault(row, f"overruled {own}", text)


def _link_faults(controller: Controller, names: Sequence[str]) -> Iterator[Fault]:
    offsets = controller.neighbours.offsets
    if not offsets:
        return
    links = controller.links
    kinds = [
        (
            "late",
            offsets.lateness,
            "{own} measures {other} {value:.1f} s late, by the stamps. Over 2 s is too late, so "
            "these measurements are dropped.",
        ),
        (
            "clash",
            np.degrees(offsets.clash),
            "{own} and {other} disagree by {value:.0f}° on their relative attitude, so that link "
            "is left out. Check the mounts of their cameras and tags.",
        ),
        (
            "frozen",
            offsets.states[:, FROZEN],
            "What {own} measures of {other} stays the same while they turn, so it is left out. The "
            "sensor may repeat an old value.",
        ),
        (
            "unsteady",
            (offsets.states[:, MISSES] >= _LONG_UNSTEADY) & (offsets.states[:, FROZEN] == 0),
            "What {own} measures of {other} does not fit their attitudes, so it is left out. One "
            "of the three sensors is frozen, drifts fast or has other axes.",
        ),
        (
            "loop",
            np.degrees(controller.settings.law.open_loops(controller.memory)),
            "A loop of links through {other} and {own} fails to close by {value:.0f}°, so that "
            "link is left out. A relative attitude somewhere on the loop is wrong.",
        ),
    ]
    for kind, values, template in kinds:
        for link in np.flatnonzero(values)[:_MAX_NAMED]:
            row = int(links.rows[link])
            own = names[controller.robots[row]]
            other = names[links.senders[link]]
            text = template.format(own=own, other=other, value=values[link])
            yield Fault(row, f"{kind} {own} {other}", text)
