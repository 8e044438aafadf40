"""What each robot is allowed to do, and the evidence that decides it."""
