"""What the agent, the simulator and the monitor share: parameters that describe a scenario."""

import time
from collections.abc import Collection, Iterable, Sized
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from consensus_ros.common.text import suggestion
from consensus_ros.nodes import internals
from consensus_ros.nodes.subscriptions import Subscriptions
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading import parameters
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.spaces import RobotSpace

WARNING_PERIOD = 30.0
"""Seconds before a warning on the same subject is logged again."""


class ScenarioNode(Node):
    """A node whose parameters are scenario keys, checked by the scenario file's own reader.

    `scenario` is replaced as a whole when a parameter is set. The control loop, which may be on
    another thread, notices that at its next tick.
    """

    def __init__(
        self, name: str, keys: Iterable[str], settable: Collection[str] = (), **options: Any
    ) -> None:
        super().__init__(name, **options)
        internals.prime_logging()
        self._warned: dict[str, float] = {}
        self._given = internals.overrides(self)
        self._values = {key: self._initial(key) for key in keys}
        gains = parameters.gain_names(self._values["law"]) if "law" in self._values else set()
        self._values |= {key: self._given[key] for key in gains & self._given.keys()}
        self.scenario = self._first_scenario()
        for key in sorted(gains & vars(self.scenario.law).keys()):
            gain = getattr(self.scenario.law, key)
            is_vector = isinstance(gain, tuple | list)  # ROS takes only numbers of one type
            self._values.setdefault(key, list(map(float, gain)) if is_vector else gain)
        if not isinstance(self.scenario.space, RobotSpace):
            raise ScenarioError(
                f"{parameters.SOURCE}: space {self.scenario.space} is offline only."
            )
        self.space = self.scenario.space
        self.subscriber = Subscriptions(self, self.warn)
        self._checks: dict[str, Any] = {}
        self.options: dict[str, Any] = {}
        for key, value in self._values.items():
            description = parameters.DESCRIPTIONS.get(key, "A gain of the law.")
            self._declare(key, value, description, key in settable or key in gains)
        self.add_on_set_parameters_callback(self._check)
        self.add_post_set_parameters_callback(self._apply)

    def option(self, name: str, default: Any, description: str, *, settable: bool = False) -> Any:
        """Declare a parameter that is not a scenario key, and return its value."""
        self._checks[name] = {bool: Field.flag, float: Field.number, str: Field.text}[type(default)]
        value = self._checks[name](Field(self._given.get(name, default), parameters.SOURCE, name))
        self._declare(name, value, description, settable)
        self.options[name] = value
        return value

    def check_spelling(self) -> None:
        """Warn of given parameters that are nearly ours. Call it once every option is declared."""
        for key in self._given.keys() - {*parameters.DESCRIPTIONS, *self._values, *self.options}:
            hint = suggestion(key, [*self._values, *self.options])
            if hint and "." not in key:
                self.warn(key, f"There is no parameter {key}{hint}.")

    def warn(self, subject: str, text: str) -> None:
        """Log a warning, unless one on this subject was logged lately."""
        if time.monotonic() >= self._warned.get(subject, 0.0):
            self._warned[subject] = time.monotonic() + WARNING_PERIOD
            self.get_logger().warning(text)

    def _first_scenario(self) -> Scenario:
        try:
            return parameters.from_parameters(self._values)
        except ScenarioError as error:
            lists = [
                name
                for name, value in self._given.items()
                if isinstance(value, Sized) and not isinstance(value, str)
            ]
            flattened = [name for name in lists if f": {name}" in str(error) and "." in name]
            if not flattened or "a list of" not in str(error):
                raise
            key = flattened[0].partition(".")[0]
            raise ScenarioError(
                f"{parameters.SOURCE}: {flattened[0]} needs a list of lists, which ROS flattens. "
                f'Write {key} as one string, as in graph: "{{kind: edges, edges: [[a, b]]}}".'
            ) from None

    def _initial(self, key: str) -> Any:
        """A parameter file may also nest a key's mapping, which ROS turns into dotted names."""
        nested: dict[str, Any] = {}
        for name, value in self._given.items():
            if name.startswith(f"{key}."):
                *path, last = name.split(".")[1:]
                table = nested
                for part in path:
                    table = table.setdefault(part, {})
                table[last] = value if isinstance(value, str | int | float) else list(value or ())
        return to_yaml(nested) if nested else self._given.get(key, parameters.default(key))

    def _declare(self, name: str, value: Any, description: str, settable: bool) -> None:
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=not settable
        )
        self.declare_parameter(name, value, descriptor, ignore_override=True)

    def _changed(self, changes: list[Parameter]) -> dict[str, Any]:
        return {p.name: p.value for p in changes if p.name in self._values}

    def _changed_options(self, changes: list[Parameter]) -> dict[str, Any]:
        fields = [Field(p.value, parameters.SOURCE, p.name) for p in changes]
        return {f.key: self._checks[f.key](f) for f in fields if f.key in self._checks}

    def _check(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            for change in changes:
                if change.name == "use_sim_time":
                    raise ScenarioError("use_sim_time can only be set when the node starts.")
            self._changed_options(changes)
            changed = self._changed(changes)
            if changed:
                self._require_same_topics(parameters.from_parameters(self._values | changed))
        except Exception as error:  # whatever a value does to the reader, the node must live
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _require_same_topics(self, scenario: Scenario) -> None:
        """A simulated robot's messages carry positions by default only where those are needed."""
        if scenario.interface != self.scenario.interface:
            key = "attitude" if scenario.sensing.has_common_frame else "relative"
            raise ScenarioError(
                "A change to or from a range graph would change the types of the topics. To allow "
                f"it, start with positions, and with interface: {{{key}: pose}}."
            )

    def _apply(self, changes: list[Parameter]) -> None:
        self.options |= self._changed_options(changes)
        changed = self._changed(changes)
        if changed:
            self._values |= changed
            self.scenario = parameters.from_parameters(self._values)
