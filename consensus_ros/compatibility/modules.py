"""Import paths and class names of release 0.1. It loads first, so it imports nothing slow."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "_public": ["api"],
    "arrays": ["numerics.arrays"],
    "componentwise": ["numerics.componentwise"],
    "quaternions": ["numerics.quaternions"],
    "interrupts": ["common.interrupts"],
    "requirements": ["common.requirements"],
    "wire": ["compatibility.wire", "interfaces.cdr", "interfaces.arrays"],
    "control.wiring": ["control.links"],
    "nodes.markers": ["nodes.monitor.markers"],
    "nodes.statuses": ["nodes.diagnostics"],
    "nodes.steering": ["nodes.monitor.steering"],
    "scenario.document": ["scenario.reading.document", "common.text"],
    "scenario.fields": ["scenario.reading.fields"],
    "scenario.hazards": ["theory.hazards"],
    "scenario.parameters": ["scenario.reading.parameters"],
    "scenario.roster": ["scenario.reading.roster"],
    "scenario.shipped": ["scenario.reading.shipped"],
    "scenario.theory": ["theory"],
    "scenario.trace_file": ["graphs.contact_log"],
    "simulation.common_frame": ["evaluation.common_frame", "evaluation.fleet"],
    "simulation.radio": ["compatibility.radio"],
    "simulation.referee": ["evaluation.evaluator", "evaluation.verdict", "evaluation.history"],
    "simulation.result": ["evaluation.result"],
    "simulation.state_message": ["evaluation.state_message"],
}
"""Each old module, and the modules that now hold its names."""

RENAMED = {
    "Fan": "laws.edge_sum:EdgeSum",
    "Metronome": "nodes.spinning:TickLoop",
    "News": "laws.base:LinkInfo",
    "Referee": "evaluation.evaluator:RunEvaluator",
    "Wiring": "control.links:IncomingLinks",
}

_PACKAGE = "consensus_ros."


def resolve(path: str) -> Any:
    """The object at `module:name`, in this package."""
    module, _, name = path.partition(":")
    return getattr(import_module(_PACKAGE + module), name)


def released_attributes(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has moved, or that has had a class renamed."""
    homes = MOVED.get(module.removeprefix(_PACKAGE), [])

    def attribute(name: str) -> Any:
        if name in RENAMED:
            return resolve(RENAMED[name])
        for home in homes if name != "__path__" else []:
            holder = import_module(_PACKAGE + home)
            if hasattr(holder, name):
                return getattr(holder, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return attribute


class _MovedModules:
    """Finds and loads each old module as an empty one that forwards its names."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        moved = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = released_attributes(module.__name__)


def install() -> None:
    sys.meta_path.append(_MovedModules())
