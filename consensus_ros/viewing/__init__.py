"""Pictures of a swarm: the scene, the live page and the figure. Nothing here imports ROS."""
