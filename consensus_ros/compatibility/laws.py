"""Runs a user's law, whichever release it was written for.

Such a law may set switches, such as `talks = True`, in place of inheriting protocols. It may also
use old names of its view and its memory, which cannot be told beforehand. So every law that is not
one of ours is wrapped.
"""

from collections.abc import Callable
from functools import cache
from inspect import getattr_static, isfunction
from typing import Any

import numpy as np

from consensus_ros.compatibility.deprecation import Renamed, warn
from consensus_ros.compatibility.view import with_old_names
from consensus_ros.laws import LAWS, Law, Memory, TwoRateLaw, protocols
from consensus_ros.laws.resilient import ResilientMemory, wire
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Array, Selection

_BASES: list[type] = [  # each comes before those that it inherits, as Python requires
    TwoRateLaw,
    Law,
    protocols.KeepsFlows,
    protocols.SharesNumbers,
    protocols.FollowsLeaders,
    protocols.Tracking,
    protocols.Proportional,
    protocols.Sees,
    protocols.Talks,
    protocols.Screened,
]
_SWITCHES: dict[str, type] = {
    "talks": protocols.Talks,
    "keeps_flows": protocols.KeepsFlows,
    "screens": protocols.Screened,
    "shared_size": protocols.SharesNumbers,
    "tracking_gain": protocols.Tracking,
    "has_two_rates": TwoRateLaw,
}
_ANY_STEP = 0.02  # s
MEMORY_NAMES = {"nudges": "perturbations", "links": "flows"}
_ONCE_IN_EVERY_MEMORY = {  # the method that makes each, whether it holds points, and its fill
    "nudges": ("per_agent", True, 0.0),
    "perturbations": ("per_agent", True, 0.0),
    "met": ("per_agent", False, False),
    "links": ("per_link", True, 0.0),
    "flows": ("per_link", True, 0.0),
    "silences": ("per_link", False, 0.0),
}


@cache
def _memory_with_old_names(memory_type: type[Memory]) -> type[Memory]:
    """An array that a law declares is its own. An old name stands only for one that it lacks."""

    class OldNames(memory_type):  # type: ignore[valid-type, misc]
        has_leaders = False

        def __getattr__(self, name: str) -> Any:
            if isinstance(self, ResilientMemory) and name in (*MEMORY_NAMES, "shared"):
                return getattr(OldMemory(self), name)
            if name not in _ONCE_IN_EVERY_MEMORY:
                return object.__getattribute__(self, name)
            declare, holds_points, fill = _ONCE_IN_EVERY_MEMORY[name]
            warn(f"An undeclared memory.{name}", f"Memory.{declare} in a memory_type of your own")
            array = getattr(self, declare)(name, self.shape if holds_points else (), fill)
            setattr(self, name, array)
            return array

    return OldNames


class OldMemory(Renamed):
    """The resilient law's memory, with its old names."""

    def __init__(self, memory: Memory) -> None:
        super().__init__(memory, **MEMORY_NAMES)

    @property
    def shared(self) -> Array:
        warn("memory.shared", "memory.ranks")
        return wire.pack(self._target.ranks)


class _Wrapper:
    """Hands each call on to the user's law. `_wrapper_type` adds the protocols that it has."""

    def __init__(self, law: Law) -> None:
        self._law: Any = law
        self.memory_type = _memory_with_old_names(law.memory_type)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_law"), name)

    def __reduce__(self) -> Any:
        """Its class is made on the fly, so it is pickled as the law that it wraps."""
        return adapted, (self._law,)

    def step(self, memory: Any, view: View) -> Any:
        memory.has_leaders = view.has_leaders
        return self._law.step(memory, with_old_names(view))

    def exchange(self, memory: Any, view: View) -> Any:
        memory.has_leaders = view.has_leaders
        return self._law.exchange(memory, with_old_names(view))

    def link_flows(self, memory: Any) -> Any:
        if isinstance(self._law, protocols.KeepsFlows):
            return self._law.link_flows(memory)
        none = np.zeros((len(memory.owners.receivers), *memory.shape))
        return vars(memory).get("flows", vars(memory).get("links", none))

    def shared_numbers(self, memory: Any, agents: Selection) -> Any:
        if isinstance(self._law, protocols.SharesNumbers):
            return self._law.shared_numbers(memory, agents)
        return memory.shared[agents]


def _handed_on(name: str) -> Callable[..., Any]:
    return lambda wrapper, *arguments: getattr(wrapper._law, name)(*arguments)


def has_two_rates(law: Any) -> bool:
    """A subclass with a `step` of its own has that called at every tick."""
    cls = law if isinstance(law, type) else type(law)
    return issubclass(cls, TwoRateLaw) and cls.step is TwoRateLaw.step


def _protocols_of(law: Law) -> list[type]:
    """Those that the law inherits, with the changes that its switches make."""
    found = {protocol for protocol in _BASES if isinstance(law, protocol)}
    switches = {
        _SWITCHES[name]: (name, getattr(law, name))
        for name in _SWITCHES
        if getattr_static(law, name, None) is not None
    }
    if protocols.Tracking in switches and protocols.Tracking not in found:
        name, gain = switches[protocols.Tracking]
        switches[protocols.Tracking] = name, gain(_ANY_STEP)  # zero meant that it has none
    if not callable(getattr_static(law, "loop_gain", None)):  # a gain may have taken that name
        found.discard(protocols.Proportional)
    if TwoRateLaw not in switches and not has_two_rates(law):
        found.discard(TwoRateLaw)
    for protocol, (name, is_on) in switches.items():
        if is_on and protocol not in found:
            warn(f"Setting {name} on {type(law).__name__}", f"the protocol {protocol.__name__}")
            found.add(protocol)
    for protocol, (_, is_on) in switches.items():
        if not is_on:
            found = {other for other in found if not issubclass(other, protocol)}
    # These two switches had no effect without the others.
    if protocols.Talks not in found:
        found -= {protocols.KeepsFlows, protocols.SharesNumbers}
    if protocols.Screened not in found:
        found.discard(protocols.SharesNumbers)
    return [base for base in _BASES if base in found]


def _wrapper_type(law: Law) -> Any:
    bases = _protocols_of(law)
    methods = {
        name
        for base in bases
        for name, member in vars(base).items()
        if isfunction(member) and not name.startswith("_") and name not in vars(_Wrapper)
    }
    if protocols.Tracking in bases and not isinstance(law, protocols.Tracking):
        methods.discard("loop_gain")  # `Tracking` derives it from the law's `tracking_gain`
    if not isinstance(law, protocols.Screened):
        methods -= {name for name in ("jump", "open_loops") if not getattr_static(law, name, None)}
    if not isinstance(law, protocols.SharesNumbers):
        methods.discard("breaches")
    members: dict[str, Any] = {name: _handed_on(name) for name in methods}
    return type(type(law).__name__, (_Wrapper, *bases), members | {"balances": law.balances})


def adapted(law: Law) -> Law:
    """The law as today's controller can run it."""
    if type(law) in LAWS.values() or isinstance(law, _Wrapper):
        return law
    wrapped: Law = _wrapper_type(law)(law)
    return wrapped
