"""The `law` key."""

from typing import Any

from consensus_ros.laws import LAWS, Law, plugins
from consensus_ros.scenario.reading.fields import Field


def read_law(field: Field) -> Law:
    if isinstance(field.value, Law):
        if type(field.value) not in LAWS.values():
            return field.value
        field = Field({"kind": field.value.kind, **vars(field.value)}, field.source, field.key)
    law = law_class(field)
    defaults = vars(law())
    _, field = field.kind([law.kind])
    keys = field.table("kind", **defaults)
    read = _gain if law in LAWS.values() else _plugin_gain
    return law(**{name: read(name, keys[name], default) for name, default in defaults.items()})


def law_class(field: Field) -> type[Law]:
    """One of ours, or else one that an installed package provides."""
    name = field.value.get("kind") if field.is_table else field.value
    known = [*LAWS] if str(name) in LAWS else [*LAWS, *plugins.installed_laws()]
    kind, _ = field.kind(known)
    return LAWS.get(kind) or plugins.load_law(kind)


def _gain(name: str, field: Field, default: float | bool) -> Any:
    if isinstance(default, bool):
        return field.flag()
    if name == "perturbation":
        return field.number(0, 10)
    if field.number() <= 0:
        raise field.refusal("positive: the goal gives the sign")
    return field.number(0, 1e9)


def _plugin_gain(name: str, field: Field, default: Any) -> Any:
    """It has the type of its default. Its range is the law's own affair."""
    if isinstance(default, bool):
        return field.flag()
    return field.text() if isinstance(default, str) else field.number()
