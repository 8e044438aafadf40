"""A node that takes every measurement of a fleet, for `doctor` and `calibrate`."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rclpy.node import Node
from rclpy.parameter import Parameter

from consensus_ros.commissioning.diagnosis import Diagnosis, Graph, Heard, VehicleState
from consensus_ros.interfaces import BadMessage, Interface, cdr
from consensus_ros.interfaces.feeds import Feed, Feeds
from consensus_ros.nodes import internals
from consensus_ros.nodes.diagnostics import MONITOR
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.subscriptions import Subscriptions
from consensus_ros.nodes.vehicles import open_watch
from consensus_ros.nodes.vehicles.watch import Flight, Watch
from consensus_ros.scenario import Scenario

_BYSTANDERS = (MONITOR, "rosbag2_recorder", "_ros2cli", "_consensus")
_EXAMINATION = 0.3  # s between looks for a vehicle's faults, which are slow


class Listener(Node):
    """It publishes nothing to any robot."""

    def __init__(self, scenario: Scenario, interface: Interface) -> None:
        simulated = Parameter("use_sim_time", value=scenario.clock.simulated)
        super().__init__(
            f"_consensus_listener_{os.getpid()}",
            parameter_overrides=[simulated],
            start_parameter_services=False,
            enable_rosout=False,
        )
        self.scenario = scenario
        self.feeds = Feeds(interface, scenario.topic().rstrip("/"), SERIALIZER)
        self._simulated = internals.PolledClock(self) if scenario.clock.simulated else None
        self._subscriber = Subscriptions(self, lambda *_: None)
        self._polls: list[Callable[[float], None]] = []
        self._vehicles: dict[str, VehicleState] = {}
        self._watches: list[Watch] = []
        self._examined: dict[str, float] = {}
        names = scenario.robots
        union = scenario.graph.union
        links = list(zip(union.senders.tolist(), union.receivers.tolist(), strict=True))
        self.attitudes = [self._listen(self.feeds.attitude(name)) for name in names]
        self.relatives = {
            (j, k): self._listen(self.feeds.relative(names[k], names[j]))
            for j, k in ([] if scenario.sensing.has_common_frame else links)
        }

    def watch_vehicles(self) -> None:
        """From now on, also read what the robots' autopilots say."""
        for robot in self.scenario.robots:
            watch = open_watch(self, self.feeds, robot)
            if watch:
                self._watches.append(watch)
                self._polls.append(partial(self._look, robot, watch))

    @property
    def has_heard_all(self) -> bool:
        """Whether every robot's attitude has come twice, and every autopilot's status."""
        is_heard = [vehicle.is_heard for vehicle in self._vehicles.values()]
        is_heard += [not watch.is_asking for watch in self._watches]
        return all(is_heard) and all(len(heard.rows) > 1 for heard in self.attitudes)

    def _look(self, robot: str, watch: Watch, now: float) -> None:
        flight, reason = watch.look(now)
        is_heard = flight not in (Flight.UNHEARD, Flight.QUIET)
        faults = self._vehicles[robot].faults if robot in self._vehicles else []
        if time.monotonic() > self._examined.get(robot, 0) + _EXAMINATION:
            self._examined[robot] = time.monotonic()
            faults = list(watch.faults().values())
        self._vehicles[robot] = VehicleState(is_heard, reason, faults)

    def poll(self) -> float:
        """Take what has come, and return the ROS time."""
        now = self._simulated.read() if self._simulated else time.time()
        for poll in self._polls:
            poll(now)
        return now

    def diagnosis(self) -> Diagnosis:
        published = {}
        subscribed = {}
        for topic, _ in self.get_topic_names_and_types():
            for peer in self.get_publishers_info_by_topic(topic):
                published[topic] = peer.topic_type
            for peer in self.get_subscriptions_info_by_topic(topic):
                if not peer.node_name.startswith(_BYSTANDERS):
                    subscribed[topic] = peer.topic_type
        feeds = map(self.feeds.command, self.scenario.robots)
        commands = [Heard(feed.topic, feed.type_name) for feed in feeds]
        graph = Graph(published, subscribed)
        return Diagnosis(
            self.scenario, graph, self.attitudes, commands, self.relatives, self._vehicles
        )

    def _listen(self, feed: Feed) -> Heard:
        source = self._subscriber.open(feed, depth=20)
        heard = Heard(feed.topic, feed.type_name, tree=self._subscriber.trees.get(feed.topic))

        def poll(now: float) -> None:
            for data in source.drain():
                try:
                    heard.rows.append([now, *feed.read(data)])
                except BadMessage as cause:
                    heard.dropped = str(cause)
                    continue
                if feed.names_reference_frame:
                    with suppress(BadMessage):
                        heard.frame = cdr.read_frame_id(data)
                if not self._simulated and source.info["received_timestamp"]:
                    ahead = source.info["source_timestamp"] - source.info["received_timestamp"]
                    heard.clock_offsets.append(ahead / 1e9)

        self._polls.append(poll)
        return heard
