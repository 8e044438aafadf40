"""The consensus-ros command."""

import time

REACHED, NOT_REACHED, BAD_INPUT, NODE_DIED = range(4)
"""The exit codes."""

STARTED = time.monotonic()
"""When the command was given. What it needs takes a while to load after that."""
