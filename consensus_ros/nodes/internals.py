"""Every use of rclpy's less public parts. The tests run them on Jazzy and on Kilted.

An executor rebuilds its wait set, and makes a message object, for each message that arrives. A
control loop needs neither: it wakes once a tick and takes what has come. So the control topics are
hidden from executors, and are read and written as bytes through their handles.
"""

import inspect
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rclpy.utilities import get_rmw_implementation_identifier

from consensus_ros.interfaces import cdr
from consensus_ros.nodes.serializer import message_class


class _Unwatched(ReentrantCallbackGroup):
    """Executors leave the members of this group out of their wait sets."""

    def can_execute(self, entity: object) -> bool:
        return False


def middleware() -> str:
    return str(get_rmw_implementation_identifier())


class Input:
    """A subscription that is polled. By default it is best-effort, and so matches any peer."""

    def __init__(
        self,
        node: Node,
        type_name: str,
        topic: str,
        depth: int = 4,
        *,
        reliable: bool = False,
        latched: bool = False,
    ) -> None:
        self.type_name = type_name
        self._type = message_class(type_name)
        self._depth = depth
        self._node = node
        # The EventsExecutor ignores callback groups, and takes the messages before we can.
        self._delivered: deque[bytes] = deque(maxlen=depth)
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        if reliable:
            qos = QoSProfile(depth=depth)
        if latched:
            qos = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.subscription = node.create_subscription(
            self._type,
            topic,
            lambda data: self._delivered.append(data),
            qos,
            callback_group=_Unwatched(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
        self.topic: str = self.subscription.topic_name
        self.born = time.monotonic()
        self.info: Any = None
        """What DDS says of the last message."""
        self.latest: object = None
        self.changed = 0.0
        """For the reader: the last value that it used, and when that was new."""
        self._take = self.subscription.handle.take_message

    def drain(self) -> list[bytes]:
        """The messages that came since the last call, oldest first."""
        messages: list[bytes] = []
        while self._delivered:
            messages.append(self._delivered.popleft())
            self.info = self.info or {}
        for _ in range(self._depth):
            taken = self._take(self._type, True)
            if not taken:
                break
            messages.append(taken[0])
            self.info = taken[1]
        return messages

    def drain_stamped(self) -> list[tuple[bytes, int]]:
        """The same, each with the time at which DDS sent it, in ns by the sender's clock."""
        messages = []
        while self._delivered:
            messages.append((self._delivered.popleft(), time.time_ns()))
        while len(messages) < self._depth and (taken := self._take(self._type, True)):
            messages.append((taken[0], taken[1]["source_timestamp"] or time.time_ns()))
        return messages

    @property
    def heard(self) -> bool:
        return self.info is not None

    @property
    def connected(self) -> bool:
        return self.publishers > 0

    @property
    def publishers(self) -> int:
        return int(self.subscription.handle.get_publisher_count())

    def close(self) -> None:
        self._node.destroy_subscription(self.subscription)


class Output:
    """A publisher of bytes. It is reliable, and so matches every subscription."""

    def __init__(self, node: Node, type_name: str, topic: str) -> None:
        self.type_name = type_name
        self.publisher = node.create_publisher(
            message_class(type_name),
            topic,
            QoSProfile(depth=1),
            event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
        )
        self.topic: str = self.publisher.topic_name
        self.send: Callable[[bytes], None] = self.publisher.handle.publish_raw

    @property
    def connected(self) -> bool:
        return bool(self.publisher.get_subscription_count())


class Service:
    """A service client that is polled, so that it works after the executor has ended too."""

    def __init__(self, node: Node, type_name: str, name: str) -> None:
        self._type = message_class(type_name)
        self._client = node.create_client(self._type, name, callback_group=_Unwatched())
        self._answers: deque[tuple[int, Any]] = deque(maxlen=10)

    @property
    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def ask(self, **fields: Any) -> Any:
        """Send a request with these fields. Returns the number by which `answer` knows it."""
        return self._client.handle.send_request(self._type.Request(**fields))

    def answer(self, question: int) -> Any:
        """The response to that request, or None while it has not come."""
        while (taken := self._client.handle.take_response(self._type.Response))[0]:
            self._answers.append((taken[0].request_id.sequence_number, taken[1]))
        return dict(self._answers).get(question)


class PolledClock:
    """A node's /clock subscription, hidden from executors.

    Simulators publish /clock at up to 1 kHz, which an executor would spend a core on.
    """

    def __init__(self, node: Node) -> None:
        self._subscription = node._time_source._clock_sub
        # While a message waits, an executor that waits on the subscription's events never sleeps.
        for entity in (self._subscription, *self._subscription.event_handlers):
            entity.callback_group = _Unwatched()
        self._clock = node.get_clock()
        self._nanoseconds = 0

    def read(self) -> float:
        """The latest time to have come, which is zero before the first."""
        subscription = self._subscription
        taken = subscription.handle.take_message(subscription.msg_type, True)
        if taken:
            self._nanoseconds = cdr.read_nanoseconds(taken[0])
        return self._nanoseconds / 1e9

    def set(self, time: Time) -> None:
        """Bring the node's own clock to this time."""
        self._clock.set_ros_time_override(time)

    @property
    def time(self) -> Time:
        return Time(nanoseconds=self._nanoseconds, clock_type=ClockType.ROS_TIME)


def prime_logging() -> None:
    """Have `inspect` index the loaded modules now.

    rclpy's logger looks up its caller, so otherwise the first warning would cost several ticks.
    """
    inspect.getmodule(inspect.currentframe())


def overrides(node: Node) -> dict[str, Any]:
    """The parameter values that a node was started with, declared or not."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}
