"""Writing and reading rosbag2 recordings, without ROS. It needs the `record` extra."""
