"""Stops a running fleet from outside, or ends its stop, and finds out who has confirmed."""

import math
import time
from collections.abc import Callable

from std_msgs.msg import Bool

from consensus_ros.nodes.remote import SETTLE, Outcome, Remote
from consensus_ros.nodes.stop_topics import STOP_PARAMETER, StopTopics

_REPEAT = 0.05  # s between two orders to stop, and between two looks at the notices


class RemoteStop:
    """It takes part in the agents' notices, and so hears each one's own word."""

    def __init__(self, namespace: str = "", remote: Remote | None = None) -> None:
        """As a context manager, it leaves a `remote` that it was given as it found it."""
        self._remote = remote or Remote(namespace)
        self._topics = StopTopics(self._remote.node, self._remote.fleet, agents={})
        self._state = self._topics.state
        self.last_order = -math.inf
        """When `stop` last published its order."""
        self._remote.node.create_timer(_REPEAT, self._topics.poll)

    def __enter__(self) -> "RemoteStop":
        self._remote.forget()
        return self

    def __exit__(self, *_: object) -> None:
        """A timer that stayed would order the next resumed fleet to stop again."""
        node = self._remote.node
        for timer in list(node.timers):
            node.destroy_timer(timer)
        for subscription in list(node.subscriptions):
            node.destroy_subscription(subscription)
        for publisher in list(node.publishers):
            node.destroy_publisher(publisher)

    def stop(self, patience: float) -> Outcome:
        """An agent of an older release is paused instead."""
        remote = self._remote
        publisher = remote.node.create_publisher(Bool, self._topics.topic, 10)

        def order() -> None:
            nodes = remote.agents()
            if not (nodes and all(map(has_stopped, nodes))):
                publisher.publish(Bool(data=True))
                self.last_order = time.monotonic()

        def has_stopped(node: str) -> bool:
            if self._is_older(node):
                return bool(remote.put(node, "paused", True))
            notice = self._state.heard.get(node)
            # Its stop must be later than the last resume that anyone knows of.
            return bool(notice and notice.stopped_at > self._state.notice.resumed_at)

        remote.node.create_timer(_REPEAT, order)
        outcome = remote.roll_call(has_stopped, time.monotonic() + patience)
        older = {remote.robot(node) for node in remote.agents() if self._is_older(node)}
        outcome.older = [robot for robot in outcome.changed if robot in older]
        outcome.changed = [robot for robot in outcome.changed if robot not in older]
        return outcome

    def resume(self, patience: float, asked_at: float) -> Outcome:
        """End the stop and any pause."""
        return self.end(patience, asked_at, lambda node: self._remote.put(node, "paused", False))

    def end(
        self, patience: float, asked_at: float, also: Callable[[str], object] = lambda _: True
    ) -> Outcome:
        """End the stop, unless one was ordered after the monotonic `asked_at`.

        `also` does more to an agent's node, and tells whether the agent has confirmed that.
        """
        remote = self._remote
        began = time.monotonic()

        def has_heard_all() -> bool:
            nodes = remote.agents()
            is_heard = [node in self._state.heard or self._is_older(node) for node in nodes]
            # A button that is held may publish only once a second.
            has_listened = time.monotonic() > began + SETTLE
            return bool(nodes) and all(is_heard) and remote.has_settled and has_listened

        listening_ends = began + max(patience / 2, SETTLE)
        remote.wait(has_heard_all, listening_ends)
        if remote.cancelled:  # perhaps for a stop, which has yet to be heard here
            return Outcome()
        if self._state.last_press > asked_at:
            return Outcome(refusal=self._still_pressed())
        self._state.resume(time.time_ns())

        def has_resumed(node: str) -> bool:
            notice = self._state.heard.get(node)
            is_free = bool(notice and not notice.is_stopped and not self._state.notice.is_stopped)
            return bool(also(node)) and (is_free or self._is_older(node))

        outcome = remote.roll_call(has_resumed, listening_ends + patience / 2)
        if self._state.notice.is_stopped:
            outcome.refusal = "the fleet was stopped again meanwhile."
        return outcome

    def _is_older(self, node: str) -> bool:
        """Whether the agent has answered that it lacks the parameter."""
        values = self._remote.get(node, STOP_PARAMETER)
        return values is not None and not any(values)

    def _still_pressed(self) -> str:
        topic = self._topics.topic
        peers = self._remote.node.get_publishers_info_by_topic(topic)
        names = " or ".join(sorted({peer.node_name for peer in peers})) or "a node"
        return f"true has just been published on {topic}, by {names}. Release that first."
