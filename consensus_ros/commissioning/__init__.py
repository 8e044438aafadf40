"""Getting a real fleet ready: what `doctor` finds, and what `calibrate` does. It needs no ROS."""
