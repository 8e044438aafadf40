"""Starting a swarm: the plan of its processes, its place on the network, and its supervision."""
