"""Old import paths, and names that have left a module. It imports nothing slow."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from consensus_ros.compatibility.deprecation import warn

MOVED = {
    # Of release 0.1.
    "_public": ["api"],
    "arrays": ["numerics.arrays"],
    "componentwise": ["numerics.componentwise"],
    "quaternions": ["numerics.quaternions"],
    "interrupts": ["common.interrupts"],
    "requirements": ["common.requirements"],
    "wire": ["compatibility.wire", "interfaces.cdr", "interfaces.arrays"],
    "cli.audience": ["cli.observers"],
    "control.wiring": ["control.links"],
    "nodes.health": ["nodes.agent.health", "nodes.diagnostics"],
    "nodes.markers": ["nodes.monitor.markers"],
    "nodes.statuses": ["nodes.diagnostics"],
    "nodes.steering": ["nodes.monitor.console"],
    "scenario.document": ["scenario.reading.document", "common.text"],
    "scenario.fields": ["scenario.reading.fields"],
    "scenario.graph_keys": ["scenario.reading.graph_keys"],
    "scenario.hazards": ["theory.hazards"],
    "scenario.parameters": ["scenario.reading.parameters"],
    "scenario.physics_keys": ["scenario.reading.physics_keys"],
    "scenario.roster": ["scenario.reading.roster"],
    "scenario.shipped": ["scenario.reading.shipped"],
    "scenario.state_keys": ["scenario.reading.state_keys"],
    "scenario.theory": ["theory"],
    "scenario.trace_file": ["graphs.contact_log"],
    "scenario.trace_keys": ["scenario.reading.trace_keys"],
    "simulation.common_frame": ["evaluation.common_frame", "evaluation.fleet"],
    "simulation.radio": ["compatibility.radio"],
    "simulation.referee": ["evaluation.evaluator", "evaluation.verdict", "evaluation.history"],
    "simulation.result": ["evaluation.result"],
    "simulation.state_message": ["evaluation.state_message"],
    # Of release 0.2.
    "control.command_log": ["control.estimation.command_log"],
    "control.controller": ["control.pipeline"],
    "control.faults": ["control.health"],
    "control.history": ["control.estimation.history", "control.clock"],
    "control.inbox": ["control.estimation.inbox"],
    "control.limits": ["control.filters"],
    "control.motion_check": ["control.supervision.motion_check"],
    "control.neighbours": ["control.estimation.neighbours"],
    "control.offset_filter": ["control.estimation.offset_filter"],
    "control.offsets": ["control.estimation.offsets"],
    "control.own_attitude": ["control.estimation.own_attitude", "control.estimation.screening"],
    "control.pacing": ["control.clock", "control.reports", "control.guidance.pacing"],
    "control.probe": ["control.supervision.probe"],
    "control.reference": ["control.guidance.reference"],
    "laws.flooding": ["laws.resilient.election", "laws.resilient.fallback"],
    "laws.leading": ["laws.resilient.leading"],
    "laws.plugins": ["laws.installed"],
    "nodes.monitor.steering": ["nodes.monitor.console"],
    "viewing.page": ["viewing.server"],
}
"""Each old module, and the modules that now hold its names."""

LEFT = {
    "graphs.log_columns": ["graphs.log_values"],
    "laws.base": ["laws.view", "laws.protocols"],
    "laws.resilient": ["laws.resilient.synchronizing", "laws.resilient.balancing"],
    "laws": [],
    "nodes.command_output": ["nodes.vehicles.base"],
    "nodes.spinning": [],
    "numerics.arrays": [],
    "numerics.quaternions": ["numerics.angles"],
    "theory.lags": [],
    "viewing.live": [],
}
"""Each of today's modules that has lost names, and the modules that now hold them."""

RENAMED = {
    "Audience": "cli.observers:RunObservers",
    "Fan": "laws.edge_sum:EdgeSum",
    "FloodingMemory": "laws.resilient:ResilientMemory",
    "LeadingMemory": "laws.resilient:ResilientMemory",
    "Metronome": "nodes.spinning:TickLoop",
    "News": "laws.view:LinkInfo",
    "Referee": "evaluation.evaluator:RunEvaluator",
    "SwarmSteering": "nodes.monitor.console:SwarmConsole",
    "Wiring": "control.links:IncomingLinks",
}

WRAPPED = {
    "control.controller:Controller": ("compatibility.controller", "control.Controller"),
    "control.faults:faults": ("compatibility.controller", "control.Outputs.health"),
    "graphs.log_columns:from_values": ("compatibility.helpers", "graphs.log_columns.find_columns"),
    "numerics.arrays:copy_rows": ("compatibility.helpers", "control.state.State.adopt"),
    "theory.lags:true_acceleration": ("compatibility.helpers", "scenario.model.Body.acceleration"),
    **{
        f"control.limits:{name}": ("compatibility.helpers", "control.filters")
        for name in ("brake", "braking_gain", "limit_change", "speed_limiter")
    },
    **{
        f"laws.flooding:{name}": ("compatibility.helpers", "laws.resilient.ranks.Rank")
        for name in "LINEAGE ANCHOR DISTANCE CLAIM AVERAGING SLOTS SENIORITIES hops".split()  # noqa: SIM905
    },
    **{
        f"viewing.live:{name}": ("compatibility.viser_records", "viewing.live.LiveView")
        for name in ("Picture", "Setting")
    },
    **{
        f"viewing.page:{name}": ("compatibility.viser_page", "viewing.live.LiveView")
        for name in ("MAX_LISTED", "Panel", "Picture", "Setting", "Stage")
    },
}
"""Each name whose calls have changed: the module of its wrapper, and what to use in its place."""

_OFFER_VIEW = ("laws", "laws.base")
"""From these, users get a subclass of `laws.view.View` that also takes its old keywords."""
_PACKAGE = "consensus_ros."


def resolve(path: str) -> Any:
    """The object at `module:name`, in this package."""
    module, _, name = path.partition(":")
    return getattr(import_module(_PACKAGE + module), name)


def _old_attributes(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module in `MOVED` or `LEFT`."""

    def attribute(name: str) -> Any:
        if name == "View" and module in _OFFER_VIEW:
            return resolve("compatibility.view:View")
        if name == "__all__":
            return _every_name(module)
        old = f"{_PACKAGE}{module}.{name}"
        if f"{module}:{name}" in WRAPPED:
            home, new = WRAPPED[f"{module}:{name}"]
            warn(old, _PACKAGE + new)
            return resolve(f"{home}:{name}")
        path = RENAMED.get(name) or _new_path(module, name)
        if not path:
            raise AttributeError(f"module {_PACKAGE + module!r} has no attribute {name!r}")
        warn(old, _PACKAGE + path.replace(":", "."))
        return resolve(path)

    return attribute


def _every_name(module: str) -> list[str]:
    """What `from module import *` gives."""
    homes = [module, *(MOVED | LEFT)[module]]
    names = {name for home in homes for name in vars(import_module(_PACKAGE + home))}
    names |= {key.partition(":")[2] for key in WRAPPED if key.startswith(f"{module}:")}
    names |= {old for old, new in RENAMED.items() if new.partition(":")[2] in names}
    return sorted(name for name in names if not name.startswith("_"))


def _new_path(module: str, name: str) -> str | None:
    if name.startswith("__"):
        return None
    homes = (MOVED | LEFT)[module]
    return next((f"{h}:{name}" for h in homes if hasattr(import_module(_PACKAGE + h), name)), None)


class _MovedModule:
    """Loads an old module as an empty one that forwards its names."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _old_attributes(module.__name__.removeprefix(_PACKAGE))


class _ModuleWithOldNames(SourceFileLoader):
    """Loads one of today's modules as it is, and then has it forward the names that it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _MovedModule().exec_module(module)
        name = module.__name__.removeprefix(_PACKAGE)
        if name in _OFFER_VIEW:
            del vars(module)["View"]
        if name == "laws":
            vars(module)["__all__"] += ["Fan"]


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        module = name.removeprefix(_PACKAGE) if name.startswith(_PACKAGE) else None
        if module in MOVED:
            return ModuleSpec(name, _MovedModule())  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if module in LEFT else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _ModuleWithOldNames(name, spec.loader.path)
            return spec
        return None


def install() -> None:
    sys.meta_path.insert(0, _Finder())
