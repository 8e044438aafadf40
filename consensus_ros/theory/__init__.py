"""What is known of a scenario before it runs: the guarantees, and what puts them at risk."""

from consensus_ros.theory.guarantees import Finding, check, warnings

__all__ = ["Finding", "check", "warnings"]
