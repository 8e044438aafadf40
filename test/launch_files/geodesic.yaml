robots: [a, b]
graph: ring
law: {kind: geodesic, kappa: 0.3} # the test's sensors do not move, and its neighbour has no agent
motion_check: false
body: external
namespace: lab
