"""What runs on a robot, without ROS: measurements and reports in, commands and reports out."""
