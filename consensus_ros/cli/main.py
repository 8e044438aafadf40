"""The command line. A command's module is imported only when it runs."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from consensus_ros.cli import BAD_INPUT, NOT_REACHED
from consensus_ros.cli.options import parse


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small
    try:
        from consensus_ros.scenario import ScenarioError, plugins

        try:
            for file in getattr(options, "plugin", []):
                plugins.load_plugin(file)
            with plugins.blaming_plugins():
                return int(import_module(f"consensus_ros.cli.{options.module}").main(options))
        except ScenarioError as error:
            print(error, file=sys.stderr)
            return BAD_INPUT
        except MemoryError:
            print(
                "There is not enough memory for this. Use fewer robots or links.", file=sys.stderr
            )
            return BAD_INPUT
    except KeyboardInterrupt:
        return NOT_REACHED
