"""Attributes, methods and defaults that the classes of release 0.1 had."""

from typing import Any, TypeVar

from consensus_ros.compatibility.modules import resolve

Class = TypeVar("Class", bound=type)


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, new: setattr(self, name, new))


class _OnFirstUse:
    """State that every law's memory once had. A law that uses it gets it."""

    def __init__(self, name: str, allocator: str, is_point: bool, fill: float = 0.0) -> None:
        self._arguments = name, allocator, is_point, fill

    def __get__(self, memory: Any, _: type) -> Any:
        if memory is None:
            return self
        name, allocator, is_point, fill = self._arguments
        array = getattr(memory, allocator)(name, memory.shape if is_point else (), fill)
        setattr(memory, name, array)
        return array


def _sightings(world: Any, attitudes: Any, senders: Any, receivers: Any) -> Any:
    return attitudes[senders] if world.frames is None else world.relatives(senders, receivers)


_MEMBERS: dict[str, dict[str, Any]] = {
    "Controller": {
        "sight": _alias("receive_relative"),
        "hear": _alias("receive_report"),
        "wiring": _alias("links"),
        "report": lambda self: self.broadcast()[:, : self.layout.estimator.stop].copy(),
    },
    "EstimatorMemory": {"links": _alias("last_heard")},
    "IncomingLinks": {"fan": _alias("edge_sum")},
    "Interface": {"stamped_command": property(lambda self: self.command != "twist")},
    "Memory": {
        "nudges": _alias("perturbations"),
        "links": _alias("flows"),
        "perturbations": _OnFirstUse("perturbations", "per_agent", is_point=True),
        "met": _OnFirstUse("met", "per_agent", is_point=False, fill=False),
        "flows": _OnFirstUse("flows", "per_link", is_point=True),
        "silences": _OnFirstUse("silences", "per_link", is_point=False),
    },
    "MonitorNode": {"referee": _alias("evaluator")},
    "Neighbours": {
        "arrears": _alias("lateness"),
        "echoes": _alias("reverse_flows"),
        "sightings": _alias("relatives"),
    },
    "Simulation": {"referee": _alias("evaluator")},
    "Space": {"jolts": _alias("random_commands")},
    "View": {"fan": _alias("edge_sum"), "news": _alias("link_info")},
    "World": {"sightings": _sightings},
}


def with_released_names(cls: Class) -> Class:
    for name, member in _MEMBERS[cls.__name__].items():
        setattr(cls, name, member)
    return cls


def with_released_keywords(cls: Class) -> Class:
    """For a dataclass whose fields were renamed."""
    initialize = cls.__init__  # type: ignore[misc]
    renamed = {"fan": "edge_sum", "news": "link_info"}

    def __init__(self: Any, *values: Any, **keywords: Any) -> None:
        for old in renamed.keys() & keywords.keys():
            keywords[renamed[old]] = keywords.pop(old)
        initialize(self, *values, **keywords)

    cls.__init__ = __init__  # type: ignore[misc]
    return cls


def settings_of(controller: Any, given: Any) -> Any:
    """A controller used to be given the whole scenario, and to keep it."""
    controller.scenario = given
    return getattr(given, "control", given)


def read_scenario(data: Any, source: str) -> Any:
    """A Scenario that is built field by field names no reader."""
    return resolve("scenario.reading:read_scenario")(data, source)


def link_emulator(*arguments: Any) -> Any:
    """An AgentNode that is handed no emulator still obeys its `network` parameter."""
    return resolve("simulation.link_emulator:LinkEmulator")(*arguments)
