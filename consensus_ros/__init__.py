"""Leaderless attitude synchronization and balancing for robot swarms.

The names in `_public` load on first use, so that a node can take charge of Ctrl-C before NumPy is
imported.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from consensus_ros._public import *  # noqa: F403
else:

    def __getattr__(name):
        if not find_spec(f"{__name__}.{name}"):  # a submodule is left to the import system
            public = import_module(f"{__name__}._public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
