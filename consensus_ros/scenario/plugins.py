"""Laws and filters from a user's own Python file. A scenario names a `kind`, and never code."""

import dataclasses
import inspect
import os
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import read_text
from consensus_ros.control.filters import CommandFilter
from consensus_ros.laws import LAWS, Law

VARIABLE = "CONSENSUS_ROS_PLUGINS"
"""The environment variable that gives a node its files, separated as in PATH."""
PLUGIN_LAWS: dict[str, type[Law]] = {}
PLUGIN_FILTERS: dict[str, type[CommandFilter]] = {}
"""These two are by `kind`."""
FILES: list[Path] = []
"""Those that have been loaded."""

_KIND = re.compile(r"[a-z][a-z0-9_]*")


def load_plugin(file: str | Path) -> None:
    """Run a Python file, so that a scenario can name the laws and the filters that it defines.

    Loading a file again takes in its changes. Raises `ScenarioError`.
    """
    path = Path(os.path.abspath(os.path.expanduser(file)))
    source = read_text(path)
    if path not in FILES:
        FILES.append(path)
    module = ModuleType(f"consensus_ros_plugin_{FILES.index(path)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:  # whatever a user's code raises
        raise ScenarioError(_blame(error) or f"{path}: {error}.") from None
    classes = _classes_of(module)
    if not classes:
        raise ScenarioError(f"{path}: it defines no subclass of Law or of CommandFilter.")
    _register(PLUGIN_LAWS, [cls for cls in classes if issubclass(cls, Law)], module)
    _register(PLUGIN_FILTERS, [cls for cls in classes if not issubclass(cls, Law)], module)


def load_from_environment() -> None:
    for file in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        load_plugin(file)


def environment() -> dict[str, str]:
    """What has a child process load the same files."""
    for path in FILES:
        if os.pathsep in str(path):
            raise ScenarioError(f"{path}: a node cannot load a file with {os.pathsep} in its path.")
    return {VARIABLE: os.pathsep.join(map(str, FILES))} if FILES else {}


@contextmanager
def blaming_plugins() -> Iterator[None]:
    """Turn an exception that came through a plugin's code into a `ScenarioError` with its line."""
    try:
        yield
    except ScenarioError:
        raise
    except (Exception, SystemExit) as error:
        if cause := _blame(error):
            raise ScenarioError(cause) from None
        raise


def _blame(error: BaseException) -> str:
    """The last line of a plugin that this error passed, and its cause; or "" if it passed none."""
    places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename and Path(error.filename) in FILES:
        places.append((error.filename, error.lineno))
        cause = error.msg
    ours = [(file, line) for file, line in places if Path(file) in FILES]
    if not ours:
        return ""
    return f"{ours[-1][0]}, line {ours[-1][1]}: {type(error).__name__}: {cause.rstrip('.')}."


def _classes_of(module: ModuleType) -> list[Any]:
    """Its laws and filters. A class with no `kind` of its own may be only a base for others."""
    found = [value for value in vars(module).values() if isinstance(value, type)]
    ours = [
        cls
        for cls in dict.fromkeys(found)
        if issubclass(cls, Law | CommandFilter) and cls.__module__ == module.__name__
    ]
    bases = {base for cls in ours for base in cls.__mro__[1:]}
    return [cls for cls in ours if "kind" in vars(cls) or cls not in bases]


def _register(registry: dict[str, Any], classes: list[Any], module: ModuleType) -> None:
    kept = {kind: cls for kind, cls in registry.items() if cls.__module__ != module.__name__}
    for cls in classes:
        fault = _fault_of(cls, {**kept, **(LAWS if issubclass(cls, Law) else {})})
        if fault:
            raise ScenarioError(f"{module.__file__}{_line_of(cls)}: {cls.__name__} {fault}.")
        kept[cls.kind] = cls
    registry.clear()
    registry.update(kept)


def _fault_of(cls: Any, taken: dict[str, Any]) -> str:
    kind = vars(cls).get("kind")
    if not (isinstance(kind, str) and _KIND.fullmatch(kind)):
        return 'needs a name of small letters, digits and underscores, as in kind = "mine"'
    if kind in taken:
        return f"has the kind {kind}, which {taken[kind].__name__} has already"
    fields = (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    if "kind" in fields:
        return f'must have kind = "{kind}", with no type, or that would be one of its parameters'
    lacking = sorted(getattr(cls, "__abstractmethods__", ()))
    if issubclass(cls, Law) and cls.step is Law.step:
        lacking = ["step"]
    if lacking:
        return f"needs the method {lacking[0]}"
    annotated = [
        name for name, hint in inspect.get_annotations(cls).items() if "ClassVar" not in str(hint)
    ]
    if set(annotated) - fields - {"kind"}:
        return "has parameters, so it needs @dataclass above it"
    if issubclass(cls, Law):
        with blaming_plugins():
            try:
                cls()
            except TypeError as error:
                return _blame(error) or "needs a default for each of its gains"
    return ""


def _line_of(cls: type) -> str:
    try:
        return f", line {inspect.getsourcelines(cls)[1]}"
    except (OSError, TypeError):
        return ""
