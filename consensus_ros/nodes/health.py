"""An agent's account of itself, on /diagnostics and in its log."""

import math
from typing import TYPE_CHECKING

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from consensus_ros.control.controller import Controller

if TYPE_CHECKING:
    from consensus_ros.nodes.agent import AgentNode

TOPIC = "/diagnostics"


class Health:
    def __init__(self, agent: "AgentNode") -> None:
        self.agent = agent
        self._publisher = agent.create_publisher(DiagnosticArray, TOPIC, 1)
        self._last = (math.nan, 0)

    def report(self, controller: Controller, row: int) -> None:
        agent, wiring = self.agent, controller.wiring
        now = controller.now
        (then, ticks), self._last = self._last, (now, agent.ticks)
        inputs = [*agent.sightings.values(), *agent.reports.values()]
        live = np.flatnonzero(wiring.is_on)[: len(controller.live)][controller.live]
        state = "running" if controller.awake[row] else "no attitude"
        values = {
            "state": state,
            "rate": f"{(agent.ticks - ticks) / (now - then) if now > then else 0:.2f}",
            "live neighbours": " ".join(
                agent.scenario.robots[j] for j in wiring.senders[live[wiring.rows[live] == row]]
            ),
            "unconnected inputs": str(sum(not source.connected for source in inputs)),
        }
        status = DiagnosticStatus(
            level=DiagnosticStatus.OK if controller.awake[row] else DiagnosticStatus.ERROR,
            name=agent.get_fully_qualified_name(),
            message=state,
            hardware_id=agent.robot,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = agent.get_clock().now().to_msg()
        self._publisher.publish(message)
