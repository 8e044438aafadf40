"""The `filters` key."""

import dataclasses
from typing import Any

from consensus_ros.control.filters import CommandFilter
from consensus_ros.scenario.plugins import PLUGIN_FILTERS
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.law_keys import construct, read_parameter, require_known
from consensus_ros.spaces import RobotSpace, Space


def read_filters(field: Field, space: Space, has_common_frame: bool) -> tuple[CommandFilter, ...]:
    if field.is_word("none"):
        return ()
    items = field.items(of="filters") if field.is_list else [field]
    if items and not isinstance(space, RobotSpace):
        raise field.error("act on body rates, and so need space so3, heading or pointing")
    filters = tuple(map(_read_filter, items))
    if not has_common_frame and any(each.needs_shared_frame for each in filters):
        raise field.error("has one that uses the world's frame, and so needs sensing: shared")
    return filters


def _read_filter(field: Field) -> CommandFilter:
    if isinstance(field.value, CommandFilter):
        return field.value
    require_known(field, PLUGIN_FILTERS, "filter")
    kind, field = field.kind(PLUGIN_FILTERS)
    cls: Any = PLUGIN_FILTERS[kind]
    parameters = (
        [p for p in dataclasses.fields(cls) if p.init] if dataclasses.is_dataclass(cls) else []
    )
    defaults = {parameter.name: _default(parameter) for parameter in parameters}
    required = [name for name, default in defaults.items() if default is dataclasses.MISSING]
    keys = field.table(
        "kind", *required, **{k: v for k, v in defaults.items() if k not in required}
    )
    built: CommandFilter = construct(
        field,
        cls,
        {name: read_parameter(keys[name], default) for name, default in defaults.items()},
    )
    return built


def _default(parameter: "dataclasses.Field[Any]") -> Any:
    factory = parameter.default_factory
    return parameter.default if factory is dataclasses.MISSING else factory()
