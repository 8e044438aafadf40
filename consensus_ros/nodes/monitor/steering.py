"""Takes the live view's controls to a swarm of nodes."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any

from std_msgs.msg import String

from consensus_ros.common.text import describe
from consensus_ros.nodes.monitor.node import MonitorNode
from consensus_ros.nodes.remote import Remote
from consensus_ros.nodes.simulator.node import KICK_TOPIC
from consensus_ros.scenario.model import ReferenceEvent
from consensus_ros.scenario.reading.document import to_yaml

PATIENCE = 15.0


class SwarmSteering:
    """Parameters are set on a thread of its own, since the robots may be slow to answer."""

    def __init__(self, node: MonitorNode, say: Callable[[str], None]) -> None:
        self._names = node.scenario.robots
        self._node = node
        self._say = say
        self._kicks = node.create_publisher(String, KICK_TOPIC, len(self._names) + 10)
        self._remote = Remote(node.get_namespace().strip("/"))
        self._changes: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="steering")
        self._thread.start()

    def kick(self, robot: int) -> None:
        self._kicks.publish(String(data=self._names[robot]))

    def pause(self, paused: bool) -> None:
        self.change(paused=paused)

    def set_reference(self, attitude: Sequence[float] | None) -> None:
        given = None if attitude is None else tuple(attitude)
        self._node.references.give(ReferenceEvent(0.0, self._node.scenario.leaders[0], given))

    def change(self, **keys: Any) -> None:
        self._changes.put(keys)

    def close(self) -> None:
        self._remote.cancelled = True
        self._changes.put({})
        self._thread.join()

    def _work(self) -> None:
        while not self._remote.cancelled:
            keys = self._changes.get()
            while not self._changes.empty():  # a slider says much, and its last word counts
                keys |= self._changes.get()
            for key, value in keys.items():
                parameter = value if isinstance(value, bool) else to_yaml(value)
                outcome = self._remote.set(key, parameter, PATIENCE)
                if (outcome.missing or not outcome.changed) and not self._remote.cancelled:
                    cause = outcome.refusal or f"no answer from {describe(outcome.missing)}"
                    self._say(f"{key} was not set everywhere: {cause}")
