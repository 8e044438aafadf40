"""`Radio`, which `LinkEmulator` has replaced."""

from typing import Any

import numpy as np

from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.simulation.link_emulator import LinkEmulator


class Radio:
    """An emulator that reads the scenario, the links and the time from its receiver."""

    def __init__(self, controller: Any, generator: np.random.Generator) -> None:
        self._controller = controller
        self._emulator = LinkEmulator(controller.scenario, len(controller.wiring), generator)

    def carry(self, sent: Messages | None) -> Messages | None:
        return self._emulator.carry(self._controller.now, sent)
