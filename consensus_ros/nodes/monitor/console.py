"""Takes the live view's controls to a swarm of nodes."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

from std_msgs.msg import Bool, String

from consensus_ros.common.extensions import Extensible
from consensus_ros.common.text import describe
from consensus_ros.nodes.monitor.errands import Errands
from consensus_ros.nodes.monitor.node import MonitorNode
from consensus_ros.nodes.remote import Outcome, Remote
from consensus_ros.nodes.remote_stop import RemoteStop
from consensus_ros.nodes.simulator.node import KICK_TOPIC
from consensus_ros.nodes.stop_topics import STOP
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.scenario.reading.parameters import SOURCE, from_parameters
from consensus_ros.viewing.console import SwarmState, refusal

PATIENCE = 15.0
_ARRIVAL = 0.3  # s within which an order to stop has reached the agents


class SwarmConsole(Extensible):
    """The `Console` of a run. What waits for the robots' answers is done on other threads."""

    def __init__(self, node: MonitorNode, say: Callable[[str], None]) -> None:
        self._names = node.scenario.robots
        self._node = node
        self._say = say
        self._kicks = node.create_publisher(String, KICK_TOPIC, len(self._names) + 10)
        self._stops = node.create_publisher(Bool, STOP, 10)
        self._stop_sent_at = -math.inf  # of a stop that no agent has confirmed yet
        self._last_order = -math.inf  # when the page's stop was last repeated
        self._news: SimpleQueue[str] = SimpleQueue()
        # Each key has its own thread, or a pause could wait behind a change that is slow.
        fleet = node.get_namespace().strip("/")
        self._errands: dict[str, Errands] = defaultdict(partial(Errands, fleet, self._report))

    def stop(self) -> None:
        """It goes out at once. It is then repeated until each agent has confirmed it."""
        self._stops.publish(Bool(data=True))
        self._stop_sent_at = time.monotonic()
        self._news.put("The stop is sent.")
        self._errands[STOP].put(self._stop)

    def end_stop(self, asked_at: float) -> None:
        self._errands[STOP].put(partial(self._end_stop, asked_at))

    def pause(self, paused: bool) -> None:
        self.change(paused=paused)

    def kick(self, robot: int) -> None:
        self._kicks.publish(String(data=self._names[robot]))

    def change(self, **keys: Any) -> None:
        for key, value in keys.items():
            self._errands[key].put(partial(self._set, key, value))

    def set_loss(self, loss: float) -> None:
        self._errands["network"].put(partial(self._set_loss, loss))

    def steer(self, attitude: Array | None) -> None:
        self._node.leaders.steer(attitude)

    def state(self) -> SwarmState:
        node = self._node
        state = node.agents.state()
        if state.under_stop:
            self._stop_sent_at = -math.inf
        doubt = node.doubt() or node.evaluator.why_no_verdict
        return state._replace(
            is_stop_pending=time.monotonic() < self._stop_sent_at + PATIENCE,
            is_steering=node.leaders.is_steered,
            why_no_verdict=doubt.removeprefix("No verdict: "),
        )

    def news(self) -> list[str]:
        return [self._news.get() for _ in range(self._news.qsize())]

    def close(self) -> None:
        for errands in self._errands.values():
            errands.close()

    def _stop(self, remote: Remote) -> None:
        with RemoteStop(remote=remote) as fleet:
            outcome = fleet.stop(PATIENCE)
        self._last_order = fleet.last_order
        self._tell(remote, outcome, "The stop was not confirmed by all")
        if outcome.older:
            older = describe(outcome.older)
            self._news.put(f"{older}: an older release knows no stop, and is only paused.")

    def _end_stop(self, asked_at: float, remote: Remote) -> None:
        if asked_at < self._last_order + _ARRIVAL:  # our repeats would hide a stop button's press
            self._news.put("Refused: the stop was still being sent. Press again to end it.")
            return
        self._news.put("The stop is ending. The robots may move at any moment.")
        with RemoteStop(remote=remote) as fleet:
            self._tell(remote, fleet.end(PATIENCE, asked_at), "The stop has not ended for all")

    def _set(self, key: str, value: Any, remote: Remote) -> None:
        outcome = remote.set(key, value if isinstance(value, bool) else to_yaml(value), PATIENCE)
        self._tell(remote, outcome, f"The value of {key} was not set everywhere")

    def _set_loss(self, loss: float, remote: Remote) -> None:
        """The rest of the radio is as the agents have it now, which may not be as in the file."""
        network = self._node.scenario.network
        given = remote.from_any_agent("network", time.monotonic() + PATIENCE / 3)
        if given:
            network = from_parameters({"robots": 2, "graph": "path", "network": given}).network
        if not remote.cancelled:
            self._set("network", vars(network) | {"loss": loss}, remote)

    def _tell(self, remote: Remote, outcome: Outcome, failure: str) -> None:
        """Report what went wrong, unless a newer errand has taken this one's place."""
        is_complete = (outcome.changed or outcome.older) and not outcome.missing
        if remote.cancelled or (is_complete and not outcome.refusal):
            return
        if outcome.refusal:
            self._report(refusal(outcome.refusal, SOURCE))
        else:
            self._report(f"{failure}: no answer from {describe(outcome.missing) or 'any agent'}.")

    def _report(self, text: str) -> None:
        """On the page, and in the terminal."""
        self._say(text)
        self._news.put(text)
