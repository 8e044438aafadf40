"""The `law` key."""

from collections.abc import Callable, Collection
from typing import Any

from consensus_ros.common.errors import ScenarioError
from consensus_ros.laws import LAWS, Law
from consensus_ros.laws.installed import installed_laws, load_law
from consensus_ros.scenario.plugins import PLUGIN_LAWS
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
    if law in LAWS.values():
        return law(**{name: _gain(name, keys[name], default) for name, default in defaults.items()})
    gains = {name: read_parameter(keys[name], default) for name, default in defaults.items()}
    built: Law = construct(field, law, gains)
    return built


def law_class(field: Field) -> type[Law]:
    """One of ours, or one from a plugin's file, or else one that an installed package provides."""
    loaded = LAWS | PLUGIN_LAWS
    name = field.value.get("kind") if field.is_table else field.value
    known = [*loaded] if str(name) in loaded else [*loaded, *installed_laws()]
    require_known(field, known, "law")
    kind, _ = field.kind(known)
    return loaded.get(kind) or load_law(kind)


def require_known(field: Field, kinds: Collection[str], what: str) -> None:
    """The refusal of a law or a filter also says how to add one."""
    mend = f"For a {what} of your own, load its file with --plugin FILE."
    if not kinds:
        raise ScenarioError(f"{field.error(f'names a {what}, but none is loaded')} {mend}")
    try:
        field.kind(kinds)
    except ScenarioError as error:
        raise ScenarioError(f"{error} {mend}") from None


def read_parameter(field: Field, default: Any) -> Any:
    """That of a user's law or filter has the type of its default, and any range."""
    if field.value is default:
        return default
    if isinstance(default, bool):
        return field.flag()
    if isinstance(default, str):
        return field.text()
    if isinstance(default, tuple | list):
        return type(default)(field.numbers(*[len(default)] * bool(default)))
    if field.is_list and not isinstance(default, int | float):
        return tuple(field.numbers())
    number = field.number()
    return int(number) if isinstance(default, int) and number.is_integer() else number


def construct(field: Field, cls: Callable[..., Any], values: dict[str, Any]) -> Any:
    """A user's class may refuse its values by raising ValueError."""
    try:
        return cls(**values)
    except ValueError as error:
        raise field.error(f"is refused: {str(error).rstrip('.')}") from None


def _gain(name: str, field: Field, default: float | bool) -> Any:
    if isinstance(default, bool):
        return field.flag()
    if name == "perturbation":
        return field.number(0, 10)
    if field.number() <= 0:
        raise field.refusal("positive: the goal gives the sign")
    return field.number(0, 1e9)
