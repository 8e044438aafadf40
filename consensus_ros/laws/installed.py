"""Laws that other installed packages provide. A scenario names a law, and never code to import."""

import dataclasses
from importlib.metadata import entry_points

from consensus_ros.common.errors import ScenarioError
from consensus_ros.laws.base import Law

GROUP = "consensus_ros.laws"
"""The packaging entry point group. An entry's name is the law's `kind`."""


def installed_laws() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def load_law(kind: str) -> type[Law]:
    """The class of one of `installed_laws`."""
    entry, *rivals = entry_points(group=GROUP, name=kind)
    place = f"The law {kind} ({entry.value})"
    if any(rival.value != entry.value for rival in rivals):
        raise ScenarioError(f"{place} is also provided by {rivals[0].value}; uninstall one.")
    try:
        law = entry.load()
        instance = law()
    except Exception as error:  # whatever another package's code raises
        raise ScenarioError(f"{place} cannot be loaded: {error!r}.") from None
    if not isinstance(instance, Law) or getattr(law, "kind", None) != kind:
        raise ScenarioError(f"{place} must be a subclass of Law whose kind is {kind}.")
    if vars(instance) and not dataclasses.is_dataclass(instance):
        raise ScenarioError(f"{place} has gains, so it must be a dataclass with a field for each.")
    return type(instance)
