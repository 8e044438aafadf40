# Crazyflies under Crazyswarm2's cpp backend, with the PID controller. You take off. Once one hovers,
# its agent flies it at this height, and lands it on Ctrl-C.
robots: [cf1, cf2, cf3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: crazyswarm2, height: 0.5}
max_angular_velocity: 0.5
tolerance: 0.05
