"""Sets a parameter on every node of a running swarm."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python

from consensus_ros.nodes import agent
from consensus_ros.nodes.statuses import MONITOR
from consensus_ros.scenario.fields import Field
from consensus_ros.scenario.parameters import MONITOR_KEYS
from consensus_ros.scenario.roster import Roster

_RETRY = 2.0  # s; DDS can lose the first answer to a new client


@dataclass
class Outcome:
    changed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    refusal: str = ""


class Remote:
    def __init__(self, namespace: str = "") -> None:
        self._fleet = f"/{namespace}".rstrip("/")
        self._node = rclpy.create_node(
            f"_consensus_remote_{os.getpid()}",
            start_parameter_services=False,
            enable_rosout=False,
            use_global_arguments=False,
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._clients: dict[str, Any] = {}
        self.cancelled = False
        """Another thread may set it, to end all waiting."""

    def set(self, key: str, value: str | bool, patience: float) -> Outcome:
        """Try one agent first, so that a value which is refused changes nothing anywhere."""
        deadline = time.monotonic() + patience
        self._spin_until(self._agents, deadline)
        question = GetParameters.Request(names=["robots"])
        answers: dict[str, Any] = {}
        while not answers and self._before(deadline):  # the first that is found may be dead
            until = min(time.monotonic() + _RETRY, deadline)
            answers = self._call(
                self._agents(), GetParameters, "get_parameters", question, until, 1
            )
        if not answers:
            return Outcome()
        first, answer = answers.popitem()
        robots = Roster(Field(parameter_value_to_python(answer.values[0]), first)).names
        nodes = {f"{self._fleet}/{robot}/{agent.NAME}": robot for robot in robots}
        request = SetParameters.Request(parameters=[Parameter(key, value=value).to_parameter_msg()])

        def ask(names: list[str], until: float = deadline) -> dict[str, Any]:
            replies = self._call(names, SetParameters, "set_parameters", request, until)
            return {name: reply.results[0] for name, reply in replies.items()}

        results = ask([first])
        if all(result.successful for result in results.values()):
            results |= ask([name for name in nodes if name != first])
            if key in MONITOR_KEYS:  # there may be none, and discovery is slow to say so
                watcher = f"{self._fleet}/{MONITOR}"
                ask([watcher], time.monotonic() + (patience if watcher in self._names() else 3.0))
        return Outcome(
            changed=[
                nodes.get(name, name) for name, result in results.items() if result.successful
            ],
            missing=[robot for name, robot in nodes.items() if name not in results],
            refusal=next((r.reason for r in results.values() if not r.successful), ""),
        )

    def _names(self) -> list[str]:
        nodes = self._node.get_node_names_and_namespaces()
        return [f"{namespace.rstrip('/')}/{name}" for name, namespace in nodes]

    def _agents(self) -> list[str]:
        splits = [(name, name.rsplit("/", 2)) for name in sorted(self._names())]
        return [name for name, parts in splits if parts[::2] == [self._fleet, agent.NAME]]

    def _call(
        self,
        nodes: list[str],
        kind: Any,
        service: str,
        request: Any,
        deadline: float,
        enough: float = math.inf,
    ) -> dict[str, Any]:
        """Ask each node as soon as it is discovered, and collect the answers that come in time."""
        for name in nodes:
            if (path := f"{name}/{service}") not in self._clients:
                self._clients[path] = self._node.create_client(kind, path)
        calls: dict[str, list[Any]] = {name: [] for name in nodes}
        asked = dict.fromkeys(nodes, 0.0)
        answers: dict[str, Any] = {}

        def progress() -> bool:
            for name in calls.keys() - answers.keys():
                client = self._clients[f"{name}/{service}"]
                if done := [call for call in calls[name] if call.done()]:
                    answers[name] = done[0].result()
                elif time.monotonic() > asked[name] + _RETRY and client.service_is_ready():
                    asked[name] = time.monotonic()
                    calls[name].append(client.call_async(request))
            return len(answers) >= min(len(nodes), enough)

        self._spin_until(progress, deadline)
        return answers

    def _spin_until(self, condition: Callable[[], object], deadline: float) -> None:
        while not condition() and self._before(deadline):
            self._executor.spin_once(timeout_sec=0.02)

    def _before(self, deadline: float) -> bool:
        return not self.cancelled and time.monotonic() < deadline
