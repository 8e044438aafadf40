"""What a robot believes about its own attitude, and about each of its links."""
