robots: [a, b]
graph: ring
law: gradient
body: external
namespace: lab
max_angular_velocity: 0.25
