"""The consensus-ros command."""
