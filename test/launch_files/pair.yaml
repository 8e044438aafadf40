robots: [a, b]
graph: ring
law: gradient # the test's sensors do not move, and its neighbour has no agent
motion_check: false
body: external
namespace: lab
max_angular_velocity: 0.25
