"""Lets code from outside answer for attributes that a class lacks, without changing the class."""

from abc import ABCMeta
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

Provider = Callable[[type, str], Callable[[Any], Any] | None]
"""Given a class and a name, it returns the function that reads that attribute, or else None."""

PROVIDERS: list[Provider] = []


def _provided(owner: Any, cls: type, name: str) -> Any:
    for provider in PROVIDERS:
        read = provider(cls, name)
        if read:
            return read(owner)
    kind: Any = type(owner)
    return kind.__getattribute__(owner, name)  # which raises Python's usual error


class _ExtensibleType(ABCMeta):
    if not TYPE_CHECKING:  # or mypy would accept every misspelt attribute

        def __getattr__(cls, name):
            return _provided(cls, cls, name)


class Extensible(metaclass=_ExtensibleType):
    """An attribute that is not found on a subclass or its instances is asked of `PROVIDERS`."""

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            return _provided(self, type(self), name)
