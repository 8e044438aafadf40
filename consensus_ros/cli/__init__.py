"""The consensus-ros command."""

REACHED, NOT_REACHED, BAD_INPUT, NODE_DIED = range(4)
"""The exit codes."""
