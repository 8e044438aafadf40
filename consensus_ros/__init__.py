"""Leaderless attitude synchronization and balancing for robot swarms.

The names in `api` load on first use, so that a node can take charge of Ctrl-C before NumPy is
imported.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from consensus_ros import compatibility as _compatibility

__version__ = "0.3.0"

_compatibility.install()

if TYPE_CHECKING:
    from consensus_ros.api import *  # noqa: F403
else:

    def __getattr__(name):
        if not find_spec(f"{__name__}.{name}"):  # a submodule is left to the import system
            api = import_module(f"{__name__}.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*import_module(f"{__name__}.api").__all__, "__version__"]
