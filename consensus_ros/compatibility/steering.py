"""What the live view of release 0.2 acted on: any object with four calls."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from consensus_ros.control import Mode
from consensus_ros.evaluation.result import Frame
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario
from consensus_ros.viewing.console import Console, SwarmState


class Steering(Protocol):
    """What the page's controls act on. No call may block."""

    def kick(self, robot: int) -> None: ...

    def pause(self, paused: bool) -> None: ...

    def set_reference(self, attitude: list[float] | None) -> None: ...

    def change(self, **keys: Any) -> None: ...


def reference_setter(console: Console) -> Callable[[Sequence[float] | None], None]:
    """A console's `set_reference`, as a `Steering` had it."""
    return lambda attitude: console.steer(None if attitude is None else np.array(attitude))


class SteeringConsole:
    """A `Console` for a `Steering`. That tells nothing, so the state is what was last asked for.

    It has no stop either, and is paused in its place.
    """

    def __init__(self, steering: Steering, scenario: Scenario) -> None:
        self.steering = steering
        self.frame: Frame | None = None
        self._count = len(scenario.robots)
        self._network = dict(vars(scenario.network))
        self._is_paused = self._is_steering = False

    def stop(self) -> None:
        self.pause(True)

    def end_stop(self, asked_at: float) -> None:
        """There is none to end."""

    def pause(self, paused: bool) -> None:
        self.steering.pause(paused)
        self._is_paused = paused

    def kick(self, robot: int) -> None:
        self.steering.kick(robot)

    def change(self, **keys: Any) -> None:
        self.steering.change(**keys)

    def set_loss(self, loss: float) -> None:
        self.change(network=self._network | {"loss": loss})
        self._network["loss"] = loss

    def steer(self, attitude: Array | None) -> None:
        self.steering.set_reference(None if attitude is None else attitude.tolist())
        self._is_steering = attitude is not None

    def state(self) -> SwarmState:
        stopped = self.frame.stopped if self.frame else {}
        usual = Mode.PAUSED if self._is_paused else Mode.RUNNING
        return SwarmState(
            modes=[Mode.STOPPED if robot in stopped else usual for robot in range(self._count)],
            causes=stopped,
            paused=self._count if self._is_paused else 0,
            under_stop=0,
            loss=self._network["loss"],
            is_steering=self._is_steering,
        )

    def news(self) -> list[str]:
        return []
