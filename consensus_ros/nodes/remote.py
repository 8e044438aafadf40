"""Acts on a running swarm from outside: sets a parameter on every node, or gives a reference."""

import os
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python

from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.diagnostics import AGENT, MONITOR, THE_MONITOR
from consensus_ros.nodes.reference_output import ReferenceOutputs
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.scenario.reading.parameters import MONITOR_KEYS, from_parameters

_RETRY = 2.0  # s; DDS can lose the first answer to a new client
_SERVICES = {GetParameters: "get_parameters", SetParameters: "set_parameters"}


@dataclass
class Outcome:
    """The robots that took a value, those that did not answer, and why one refused."""

    changed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""


class Remote:
    """A client of the parameter services of one fleet."""

    def __init__(self, namespace: str = "") -> None:
        self._fleet = f"/{namespace}".rstrip("/")
        self._node = _client_node()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._clients: dict[str, Any] = {}
        self.cancelled = False
        """Another thread may set it, to end all waiting."""

    def set(self, key: str, value: str | bool, patience: float) -> Outcome:
        """Set it on every agent that is found, and on every robot that the first of them lists."""
        deadline = time.monotonic() + patience
        question = GetParameters.Request(names=["robots"])
        answers = self._call(self._agents, GetParameters, question, deadline)
        if not answers:
            return Outcome()
        first, answer = answers.popitem()
        listed = parameter_value_to_python(answer.values[0])
        robots = from_parameters({"robots": listed, "graph": "path"}).robots
        request = SetParameters.Request(parameters=[Parameter(key, value=value).to_parameter_msg()])

        def everyone(answers: dict[str, Any]) -> bool:
            """An agent's namespace need not be its robot's name, and then only a count will do."""
            named = {*robots} <= {*map(_robot, answers)}
            return named or (len(answers) >= len(robots) and {*self._agents()} <= answers.keys())

        replies: dict[str, Any] = {}
        if isinstance(value, str):  # try it on one, so that a refusal changes nothing anywhere
            until = min(time.monotonic() + patience / 3, deadline)
            replies = self._call(lambda: [first], SetParameters, request, until)
        refused = not all(reply.results[0].successful for reply in replies.values())
        if not refused:
            replies |= self._call(self._agents, SetParameters, request, deadline, everyone)
        results = {_robot(name): reply.results[0] for name, reply in replies.items()}
        missing = [] if everyone(replies) else [r for r in robots if r not in results]
        if not refused and key in MONITOR_KEYS and self._monitor_ignores(request, patience):
            missing.append(THE_MONITOR)
        return Outcome(
            changed=[robot for robot, result in results.items() if result.successful],
            missing=missing,
            refusal=next((r.reason for r in results.values() if not r.successful), ""),
        )

    def _monitor_ignores(self, request: Any, patience: float) -> bool:
        """Send it to the monitor. There may be none, and discovery is slow to say so."""
        monitor = f"{self._fleet}/{MONITOR}"
        until = time.monotonic() + (patience if monitor in self._names() else 3.0)
        answered = self._call(lambda: [monitor], SetParameters, request, until)
        return not answered and monitor in self._names()

    def _names(self) -> list[str]:
        nodes = self._node.get_node_names_and_namespaces()
        return [f"{namespace.rstrip('/')}/{name}" for name, namespace in nodes]

    def _agents(self) -> list[str]:
        splits = [(name, name.rsplit("/", 2)) for name in sorted(self._names())]
        return [name for name, parts in splits if parts[::2] == [self._fleet, AGENT]]

    def _call(
        self,
        nodes: Callable[[], list[str]],
        kind: Any,
        request: Any,
        deadline: float,
        enough: Callable[[dict[str, Any]], bool] = bool,
    ) -> dict[str, Any]:
        """Ask each node as soon as it is found, until the answers are enough: by default, one."""
        calls: dict[str, list[Any]] = defaultdict(list)
        asked: dict[str, float] = defaultdict(float)
        answers: dict[str, Any] = {}
        while not enough(answers) and not self.cancelled and time.monotonic() < deadline:
            for name in {*nodes(), *calls} - answers.keys():
                path = f"{name}/{_SERVICES[kind]}"
                if path not in self._clients:
                    self._clients[path] = self._node.create_client(kind, path)
                client = self._clients[path]
                done = [call for call in calls[name] if call.done()]
                if done:
                    answers[name] = done[0].result()
                elif time.monotonic() > asked[name] + _RETRY and client.service_is_ready():
                    asked[name] = time.monotonic()
                    calls[name].append(client.call_async(request))
            self._executor.spin_once(timeout_sec=0.02)
        return answers


def _robot(node: str) -> str:
    return node.split("/")[-2]


class ReferenceSender(ReferenceOutputs):
    """Gives one leader a reference as it is, with no change of axes."""

    def __init__(self, namespace: str, leader: str) -> None:
        self._node = _client_node()
        feeds = Feeds(Interface(), f"/{namespace}".rstrip("/"), SERIALIZER)
        super().__init__(self._node, feeds, [leader], [0])
        self.topic = self.outputs[0].topic

    @property
    def is_heard(self) -> bool:
        peers = self._node.get_subscriptions_info_by_topic(self.topic)
        return self.outputs[0].connected and AGENT in [peer.node_name for peer in peers]


def _client_node() -> Any:
    return rclpy.create_node(
        f"_consensus_remote_{os.getpid()}",
        start_parameter_services=False,
        enable_rosout=False,
        use_global_arguments=False,
    )
