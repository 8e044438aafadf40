"""A scenario with other values under some dotted keys, such as `law.gamma`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from consensus_ros.common.errors import ScenarioError
from consensus_ros.laws import LAWS
from consensus_ros.scenario.model import Scenario
from consensus_ros.scenario.reading import DEFAULTS

_EMPTY = ("none", "perfect")  # these words stand for a mapping with no keys


def varied(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """`law` is set before `law.gamma`, whichever comes first. Raises `ScenarioError`."""
    keys = dict(scenario.given)
    for key in sorted(values, key=lambda key: key.count(".")):
        top, *path = key.split(".")
        default = DEFAULTS.get(top, {})
        keys[top] = _with(keys.get(top, default if top != "graph" else {}), path, values[key], key)
    varied = scenario.reader(keys, scenario.source)
    varied.require_positions()
    return varied


def _with(whole: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy of `whole` that has the value at the end of this path."""
    if not path:
        return value
    name, *rest = path
    if type(whole) in LAWS.values():
        whole = {"kind": whole.kind, **vars(whole)}
    if isinstance(whole, str) and whole.strip()[:1].isalpha():
        whole = {} if whole.strip().lower() in _EMPTY else {"kind": whole}
    if isinstance(whole, Mapping) or whole is None or whole == 0:
        parts = dict(whole or {})
        return parts | {name: _with(parts.get(name), rest, value, key)}
    if isinstance(whole, list | tuple) and name.isdecimal() and int(name) < len(whole):
        return [_with(v, rest, value, key) if k == int(name) else v for k, v in enumerate(whole)]
    is_object = dataclasses.is_dataclass(whole) and not isinstance(whole, type)
    if is_object and name in vars(whole):
        return dataclasses.replace(whole, **{name: _with(vars(whole)[name], rest, value, key)})
    raise ScenarioError(
        f"{key} cannot be varied, since the scenario has {whole} there, which has no part "
        f"{name}. Write that value in full, as a mapping or a list."
    )
