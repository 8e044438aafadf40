"""Acts on a running swarm from outside: sets a parameter on every node, or gives a reference."""

import itertools
import math
import os
import re
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python

from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.diagnostics import AGENT, MONITOR, SIMULATOR, THE_MONITOR
from consensus_ros.nodes.reference_output import ReferenceOutputs
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.scenario.reading.parameters import MONITOR_KEYS, from_parameters

SETTLE = 2.0
"""Seconds without a newly found agent, after which discovery is taken to be complete."""
_RETRY = 2.0  # s; DDS can lose the first answer to a new client
_CLIENTS = itertools.count()
_SERVICES = {GetParameters: "get_parameters", SetParameters: "set_parameters"}


@dataclass
class Outcome:
    """The robots that took a value, those that did not answer, and why one refused."""

    changed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""
    older: list[str] = field(default_factory=list)
    """Those whose agents know no stop, and were paused in its place."""


class Remote:
    """A client of the parameter services of one fleet. An agent is known by its node's name."""

    def __init__(self, namespace: str = "") -> None:
        self.fleet = f"/{namespace}".rstrip("/")
        self.node = _client_node()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}
        self._questions: dict[tuple[str, object], _Question] = {}
        self._found: set[str] = set()
        self._found_at = time.monotonic()
        self.cancelled = False
        """Another thread may set it, to end all waiting."""

    def set(self, key: str, value: str | bool, patience: float) -> Outcome:
        """Set it on every agent that is found, and wait for every robot that any of them lists."""
        deadline = time.monotonic() + patience
        self.forget()
        refusals = []

        def has_taken(node: str) -> bool:
            result = self.put(node, key, value)
            if result and not result.successful:
                refusals.append(result.reason)
            return bool(result and result.successful)

        if isinstance(value, str):  # try it on one, so that a refusal changes nothing anywhere
            first = self.wait(lambda: next(filter(self._roster, self.agents()), ""), deadline)
            until = min(time.monotonic() + patience / 3, deadline)
            self.wait(lambda: not first or has_taken(first) or refusals, until)
            if refusals:
                return Outcome(refusal=refusals[0])
        outcome = self.roll_call(has_taken, deadline)
        outcome.refusal = next(iter(refusals), "")
        if outcome.changed and key in MONITOR_KEYS and self._ignores(MONITOR, key, value, patience):
            outcome.missing.append(THE_MONITOR)
        # A range graph also says how far simulated cameras see.
        if outcome.changed and key == "graph" and self._ignores(SIMULATOR, key, value, patience):
            outcome.missing.append("the simulator")
        return outcome

    def forget(self) -> None:
        """Drop the answers that were given, and the agents that have gone."""
        self._questions.clear()
        self._found &= set(self._names())

    def from_any_agent(self, name: str, deadline: float) -> Any:
        """A parameter's value now, by the first agent to answer; or None."""
        self.forget()

        def first_answer() -> list[Any] | None:
            return next(filter(None, (self.get(node, name) for node in self.agents())), None)

        return (self.wait(first_answer, deadline) or [None])[0]

    def roll_call(self, has_confirmed: Callable[[str], bool], deadline: float) -> Outcome:
        """Ask about each agent from when it is found, until all have confirmed and no more come.

        Robots may run from different files, so every agent's list of robots counts.
        """

        def count() -> Outcome:
            nodes = self.agents()
            confirmed = [node for node in nodes if has_confirmed(node)]
            listed = {robot for node in nodes for robot in self._roster(node)}
            absent = listed - {self.robot(node) for node in nodes}
            silent = {self.robot(node) for node in nodes if node not in confirmed}
            return Outcome(sorted(map(self.robot, confirmed)), sorted(silent | absent))

        def is_complete() -> bool:
            outcome = count()
            is_known = all(map(self._roster, self.agents()))
            return bool(outcome.changed) and not outcome.missing and is_known and self.has_settled

        self.wait(is_complete, deadline)
        # Of two agents with one name, the first may have answered before the second was found.
        twins = {name for name, number in Counter(self._names()).items() if number > 1}
        for path, subject in list(self._questions):
            if path.removesuffix(f"/{_SERVICES[SetParameters]}") in twins:
                del self._questions[path, subject]
        self.wait(is_complete, max(deadline, time.monotonic() + bool(twins)))
        return count()

    def agents(self) -> list[str]:
        """Every one that has been found, even if it has gone since."""
        pattern = f"{re.escape(self.fleet)}/[^/]+/{AGENT}"
        present = {name for name in self._names() if re.fullmatch(pattern, name)}
        if present - self._found:
            self._found |= present
            self._found_at = time.monotonic()
        return sorted(self._found)

    @property
    def has_settled(self) -> bool:
        return time.monotonic() > self._found_at + SETTLE

    def robot(self, node: str) -> str:
        """An agent's namespace is its robot's name, unless its parameter says otherwise."""
        values = self.get(node, "robot", "robots")
        name = str(values[0]) if values else node.split("/")[-2]
        roster = self._roster(node)
        is_index = name not in roster and name.isdecimal() and int(name) < len(roster)
        return roster[int(name)] if is_index else name

    def get(self, node: str, *names: str) -> list[Any] | None:
        """The values of these parameters, or None until the node has answered. It does not wait."""
        reply = self._ask(node, names, GetParameters, partial(GetParameters.Request, names=names))
        return reply and [parameter_value_to_python(value) for value in reply.values]

    def put(self, node: str, key: str, value: str | bool) -> Any:
        """The result of setting a parameter, or None until the node has answered."""

        def request() -> Any:
            return SetParameters.Request(
                parameters=[Parameter(key, value=value).to_parameter_msg()]
            )

        reply = self._ask(node, (key, value), SetParameters, request)
        return reply and reply.results[0]

    def wait(self, condition: Callable[[], Any], deadline: float) -> Any:
        """Take answers until the condition is true, and return its last value."""
        while not (value := condition()) and not self.cancelled and time.monotonic() < deadline:
            until = time.monotonic() + 0.02
            while (left := until - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)
        return value

    def _roster(self, node: str) -> tuple[str, ...]:
        """The robots of an agent's scenario, or none until it has answered."""
        values = self.get(node, "robot", "robots")
        return from_parameters({"robots": values[1], "graph": "path"}).robots if values else ()

    def _ignores(self, name: str, key: str, value: str | bool, patience: float) -> bool:
        """Send it to the fleet's node of that name. There may be none, which is slow to show."""
        node = f"{self.fleet}/{name}"
        until = time.monotonic() + (patience if node in self._names() else 1.0)
        answered = self.wait(lambda: self.put(node, key, value), until)
        return not answered and node in self._names()

    def _names(self) -> list[str]:
        nodes = self.node.get_node_names_and_namespaces()
        return [f"{namespace.rstrip('/')}/{name}" for name, namespace in nodes]

    def _ask(self, node: str, subject: object, kind: Any, request: Callable[[], Any]) -> Any:
        path = f"{node}/{_SERVICES[kind]}"
        if path not in self._clients:
            self._clients[path] = self.node.create_client(kind, path)
        if (path, subject) not in self._questions:
            self._questions[path, subject] = _Question(self._clients[path], request())
        return self._questions[path, subject].answer()


class _Question:
    """A request that is repeated until it is answered."""

    def __init__(self, client: Any, request: Any) -> None:
        self._client = client
        self._request = request
        self._calls: list[Any] = []
        self._asked = -math.inf

    def answer(self) -> Any:
        for call in self._calls:
            if call.done():
                return call.result()
        if time.monotonic() > self._asked + _RETRY and self._client.service_is_ready():
            self._asked = time.monotonic()
            self._calls.append(self._client.call_async(self._request))
        return None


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
        f"_consensus_remote_{os.getpid()}_{next(_CLIENTS)}",
        start_parameter_services=False,
        enable_rosout=False,
        use_global_arguments=False,
    )
