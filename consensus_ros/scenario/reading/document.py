"""From the bytes of a file to plain data that remembers its line numbers.

Scalars stay text until a key asks for a number or a flag. So `1e-3` is a number where one is
wanted, and a robot may be called `no`.
"""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import quoted

MAX_VALUES = 4_000_000
MAX_DEPTH = 20
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {
    None,
    "!",
    *(
        f"tag:yaml.org,2002:{name}"
        for name in ("str", "int", "float", "bool", "null", "seq", "map")
    ),
}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Text(str):
    """A scalar, with its line."""

    line: int
    plain = False
    """Whether it had no quotes."""


class Items(list[Any]):
    """A list, with its line."""

    line: int


class Table(dict[str, Any]):
    """A mapping, with its line."""

    line: int


def is_null(value: Any) -> bool:
    """Whether a key was given no value, or YAML's word for none."""
    return value is None or (isinstance(value, Text) and value.plain and value in _NULLS)


def parse_yaml(text: str, source: str) -> Any:
    """One YAML document as `Table`, `Items` and `Text`, or None if it is empty."""
    builder = _Builder(source)
    try:
        for event in yaml.parse(_without_idle_tabs(text), _LOADER):
            builder.add(event)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabbed = re.match(r" *\t", "".join(text.split("\n")[line - 1 : line]))
        cause = "it is indented with a tab; use spaces" if tabbed else error.problem
        raise ScenarioError(f"{source}, line {line}: this is not YAML: {cause}.") from None
    except yaml.YAMLError as error:
        cause = str(error).splitlines()[0]
        raise ScenarioError(f"{source}: this is not YAML: {cause}.") from None
    documents = [document for document in builder.open[0] if document != ""]
    if len(documents) > 1:
        raise ScenarioError(f"{source}, line {documents[1].line}: a second document; keep one.")
    return documents[0] if documents else None


def to_yaml(data: Any) -> str:
    """Data on one line, in the form that `parse_yaml` reads."""
    text = yaml.dump([data], Dumper=_Dumper, default_flow_style=True, width=2**30, sort_keys=False)
    return text.strip()[1:-1]


def to_lines(keys: Mapping[str, Any]) -> str:
    """A scenario file, with a line for each key."""
    return "".join(f"{key}: {to_yaml(value)}\n" for key, value in keys.items())


def _without_idle_tabs(text: str) -> str:
    """YAML allows a tab at the end of a line or before a comment, but PyYAML does not."""
    if "\t" not in text:
        return text
    lines = (line.rstrip() for line in text.split("\n"))
    return "\n".join(
        "" if line.lstrip().startswith("#") else line.replace("\t#", " #") for line in lines
    )


class _Dumper(yaml.SafeDumper):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012 - scalars are text, so need no quotes


_Dumper.add_multi_representer(dict, _Dumper.represent_dict)
_Dumper.add_multi_representer(list, _Dumper.represent_list)
for _scalar in (Text, int, float, bool):
    _Dumper.add_representer(_scalar, lambda dumper, value: dumper.represent_str(str(value)))


class _Builder:
    """Builds data from parser events, which shows duplicate keys and bounds what aliases cost."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.open: list[list[Any]] = [[]]  # the children so far of each unfinished collection
        self.starts: list[tuple[Any, int]] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def add(self, event: Any) -> None:
        if getattr(event, "tag", None) not in _TAGS:
            cause = f"the tag {quoted(event.tag)} is not understood; write the value, in SI units"
            raise self._error(_line(event), cause)
        if isinstance(event, yaml.CollectionStartEvent):
            self.open.append([])
            self.starts.append((event, self.count))
        elif isinstance(event, yaml.CollectionEndEvent):
            children = self.open.pop()
            (start, before) = self.starts.pop()
            is_mapping = isinstance(event, yaml.MappingEndEvent)
            self._finish(self._table(children) if is_mapping else Items(children), start, before)
        elif isinstance(event, yaml.ScalarEvent):
            text = Text(event.value)
            text.plain = not event.style
            self._finish(text, event, self.count)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(_line(event), f"*{event.anchor} refers to no finished anchor")
            value, size = self.anchors[event.anchor]
            self.open[-1].append(value)
            self.count += size
        if self.count > MAX_VALUES or len(self.open) > MAX_DEPTH:
            limits = f"{MAX_VALUES} values, nested {MAX_DEPTH} deep"
            raise self._error(_line(event), f"the file is over the limit of {limits}")

    def _finish(self, value: Text | Items | Table, start: Any, before: int) -> None:
        value.line = _line(start)
        self.count += 1
        self.open[-1].append(value)
        if start.anchor:
            self.anchors[start.anchor] = value, self.count - before

    def _table(self, children: list[Any]) -> Table:
        table = Table()
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Text):
                raise self._error(key.line, "a key must be a word")
            if key in table:
                first = next(other for other in children[::2] if other == key)
                raise self._error(key.line, f"{key} is given twice, first on line {first.line}")
            table[key] = value
        merged = table.pop("<<", Items())
        for other in merged if isinstance(merged, Items) else [merged]:
            if not isinstance(other, Table):
                raise self._error(other.line, "<< merges a mapping, or a list of them")
            table.update({key: value for key, value in other.items() if key not in table})
        return table

    def _error(self, line: int, cause: str) -> ScenarioError:
        return ScenarioError(f"{self.source}, line {line}: {cause}.")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
