"""Gazebo as the robots' bodies: the world's file, and a server that is stepped in lock-step."""
