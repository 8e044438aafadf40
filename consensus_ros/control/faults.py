"""What a controller has found wrong, in words: for /diagnostics, and for the offline result."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.controller import Controller

_MAX_NAMED = 32


class Fault(NamedTuple):
    """One thing that is wrong with one robot's inputs."""

    row: int
    """The robot's place in the batch."""
    subject: str
    """It stays the same while the fault lasts, though the text's figures may not."""
    text: str


def link_faults(controller: Controller, names: Sequence[str]) -> Iterator[Fault]:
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
    ]
    for kind, values, template in kinds:
        for link in np.flatnonzero(values)[:_MAX_NAMED]:
            row = int(links.rows[link])
            own = names[controller.robots[row]]
            other = names[links.senders[link]]
            text = template.format(own=own, other=other, value=values[link])
            yield Fault(row, f"{kind} {own} {other}", text)
