"""Old attributes of the objects that users are handed, and old defaults of their arguments."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from consensus_ros.common import extensions
from consensus_ros.compatibility.deprecation import warn
from consensus_ros.compatibility.modules import resolve

Reader = Callable[[Any], Any]


def _renamed(name: str) -> tuple[str, Reader]:
    return name, attrgetter(name)


def _elsewhere(path: str) -> Reader:
    """A reader that is imported on first use, since this module loads before NumPy does."""
    return lambda owner: resolve(f"compatibility.{path}")(owner)


def _switch(protocol: str) -> tuple[str, Reader]:
    def read(law: Any) -> bool:
        return issubclass(law if isinstance(law, type) else type(law), resolve(f"laws:{protocol}"))

    return f"the protocol consensus_ros.laws.{protocol}", read


def _sightings(world: Any) -> Callable[[Any, Any, Any], Any]:
    return lambda attitudes, senders, receivers: (
        attitudes[senders] if world.frames is None else world.relatives(senders, receivers)
    )


_MEMBERS: dict[str, dict[str, tuple[str, Reader]]] = {
    "interfaces.table.Interface": {
        "stamped_command": ("command", lambda interface: interface.command != "twist")
    },
    "laws.base.Law": {
        "talks": _switch("Talks"),
        "keeps_flows": _switch("KeepsFlows"),
        "screens": _switch("Screened"),
        "has_two_rates": (_switch("TwoRateLaw")[0], _elsewhere("laws:has_two_rates")),
        "shared_size": (_switch("SharesNumbers")[0], lambda _: 0),
        "tracking_gain": (_switch("Tracking")[0], lambda _: lambda dt: 0.0),
        "jump": (_switch("Screened")[0], lambda _: resolve("laws:Screened")().jump),
        "open_loops": (_switch("Screened")[0], lambda _: resolve("laws:Screened")().open_loops),
    },
    "nodes.monitor.console.SwarmConsole": {
        "set_reference": ("steer", _elsewhere("steering:reference_setter"))
    },
    "nodes.monitor.node.MonitorNode": {"referee": _renamed("evaluator")},
    "simulation.offline.Simulation": {
        "referee": _renamed("evaluator"),
        "controller": ("pipeline, or outputs", _elsewhere("controller:of_simulation")),
    },
    "simulation.world.World": {"sightings": ("relatives", _sightings)},
    "spaces.offline.Space": {"jolts": _renamed("random_commands")},
}
"""By class and old name: what to use in its place, and the function that reads it."""


def _provide(cls: type, name: str) -> Reader | None:
    for base in cls.__mro__:
        path = f"{base.__module__}.{base.__name__}".removeprefix("consensus_ros.")
        if name in _MEMBERS.get(path, {}):
            new, read = _MEMBERS[path][name]
            warn(f"{base.__name__}.{name}", new)
            return read
    return None


def install() -> None:
    extensions.PROVIDERS.append(_provide)


def read_scenario(data: Any, source: str) -> Any:
    """A Scenario that is built field by field names no reader."""
    return resolve("scenario.reading:read_scenario")(data, source)


def link_emulator(*arguments: Any) -> Any:
    """An AgentNode that is handed no emulator still obeys its `network` parameter."""
    return resolve("simulation.link_emulator:LinkEmulator")(*arguments)
