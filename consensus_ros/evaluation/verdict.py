"""Whether a swarm has reached its goal, and whether its run is over."""

import math

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.numerics.arrays import Mask
from consensus_ros.scenario import Scenario

HOLD = 2.0
"""Seconds that the error must stay within tolerance (and after the last event) to stop early."""
SHUTDOWN_GAP = 10.0
"""Real robots that fall silent within this many seconds of each other are being switched off."""


class Verdict:
    """Follows a run frame by frame."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._real = scenario.body.kind == "external"
        self.latest: Frame | None = None
        self._within_since: float | None = None
        self._last_loss = -math.inf
        self._before_losses: tuple[Frame, float | None] | None = None

    def add(self, frame: Frame) -> None:
        previous = self.latest
        if previous and np.count_nonzero(frame.alive) < np.count_nonzero(previous.alive):
            if frame.time > self._last_loss + SHUTDOWN_GAP and self.is_swarm(previous.alive):
                self._before_losses = previous, self._within_since
            self._last_loss = frame.time
        if not frame.error <= self._scenario.tolerance:
            self._within_since = None
        elif self._within_since is None:
            self._within_since = frame.time
        self.latest = frame

    def is_swarm(self, alive: Mask) -> bool:
        """The last real robot to be switched off agrees with itself, which means nothing."""
        least = min(len(alive), 2) if self._real else 1
        return bool(np.count_nonzero(alive) >= least)

    @property
    def finished(self) -> bool:
        if self.latest is None:
            return False
        scenario = self._scenario
        time = self.latest.time + 1e-9
        if time >= scenario.duration:
            return True
        if not scenario.stop_early or self._within_since is None:
            return False
        last_event = scenario.events[-1].at if scenario.events else -math.inf
        return time >= max(self._within_since, last_event) + HOLD

    def outcome(self) -> tuple[Frame | None, float | None]:
        """The frame that the run is judged by, and since when the goal had held then."""
        switched_off = self._real and self.latest and not self.is_swarm(self.latest.alive)
        if switched_off and self._before_losses:
            return self._before_losses
        return self.latest, self._within_since
