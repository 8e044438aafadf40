"""Arrays, quaternions, and arithmetic that is written on components."""
