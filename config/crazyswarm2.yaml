# Crazyflies under Crazyswarm2, with pose logging on. They fly at this height while the agents run.
robots: [cf1, cf2, cf3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: crazyswarm2, height: 0.5}
max_angular_velocity: 0.5
tolerance: 0.05
