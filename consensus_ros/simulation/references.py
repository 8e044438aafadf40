"""The references that a scenario's events, the live view or a program give to leaders."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.model import ReferenceEvent


class ReferenceScript:
    """Each reference is repeated, and turned at its rate, until another takes its place."""

    def __init__(self, events: Iterable[ReferenceEvent] = ()) -> None:
        self._events = deque(events)
        self._given: dict[int, ReferenceEvent] = {}
        self._overrides: dict[int, Array] = {}

    @property
    def is_overridden(self) -> bool:
        return bool(self._overrides)

    def override(self, attitude: Array | None, leaders: Iterable[int]) -> None:
        """Give all these leaders this reference, whatever the script says. None ends that."""
        self._overrides = {} if attitude is None else dict.fromkeys(leaders, attitude)

    def give(self, event: ReferenceEvent) -> None:
        self._given[event.leader] = event

    def at(self, time: float) -> dict[int, Array]:
        """By the leader's index."""
        while self._events and self._events[0].at <= time + 1e-6:
            self.give(self._events.popleft())
        references = {}
        for leader, (began, _, attitude, rate) in self._given.items():
            if attitude:
                turn = quaternions.exp(np.array([rate]) * (time - began))
                references[leader] = quaternions.multiply(turn, np.array([attitude]))[0]
        return references | self._overrides
