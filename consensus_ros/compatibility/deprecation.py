"""The warning that an old name gives, and a wrapper that gives an object its old names."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

_NOT_THE_USERS = ("consensus_ros", "importlib", "functools")


class OldNameWarning(DeprecationWarning):
    """A program has used a name of an earlier release."""


def warn(old: str, new: str) -> None:
    """The warning points at the user's own line, since Python shows it only for that."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame = frame.f_back
        # Python leaves the frames of its import machinery out of the count.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
    warnings.warn(f"{old} is deprecated; use {new}.", OldNameWarning, stacklevel=level)


class Renamed:
    """Stands for an object, and also answers to the old names of its attributes."""

    _target: Any
    _names: Mapping[str, str]

    def __init__(self, target: Any, **names: str) -> None:
        vars(self).update(_target=target, _names=names)

    def __getattr__(self, name: str) -> Any:
        target = object.__getattribute__(self, "_target")  # which a copy does not have at first
        return getattr(target, self._current(name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._target, self._current(name), value)

    def _current(self, name: str) -> str:
        if name in self._names:
            warn(name, self._names[name])
        return self._names.get(name, name)
