"""A law's `View`, with the names that its fields had in releases 0.1 and 0.2."""

from dataclasses import fields
from typing import Any

from consensus_ros.compatibility.deprecation import Renamed, warn
from consensus_ros.laws import view

_VIEW_NAMES = {"fan": "edge_sum", "news": "link_info"}
_LINK_INFO_NAMES = {"arrears": "lateness", "echoes": "reverse_flows", "older": "plain"}


class View(view.View):
    """A view whose fields also have their old names, as keywords and as attributes."""

    __slots__ = ()

    def __init__(self, *values: Any, **keywords: Any) -> None:
        for old in _VIEW_NAMES.keys() & keywords.keys():
            warn(f"View({old}=…)", _VIEW_NAMES[old])
            keywords[_VIEW_NAMES[old]] = keywords.pop(old)
        super().__init__(*values, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name in _VIEW_NAMES:
            warn(f"View.{name}", _VIEW_NAMES[name])
        return object.__getattribute__(self, _VIEW_NAMES.get(name, name))


def with_old_names(given: view.View) -> View:
    values = {field.name: getattr(given, field.name) for field in fields(given)}
    return View(**values | {"link_info": Renamed(given.link_info, **_LINK_INFO_NAMES)})
