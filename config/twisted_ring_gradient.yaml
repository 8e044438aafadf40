# Eight robots on a ring, near a state that is twisted once about the vertical.
# The gradient law is trapped: it ends in a consensus, 45° from each neighbour, not synchronized.
robots: 8
graph: ring
law: gradient
duration: 30
initial:
  rpy_deg: [[2, 0, 0], [0, -1, 45], [0, 0, 92], [-1, 0, 135], [0, 2, 180], [0, 0, 223], [1, 1, 270], [0, 0, 315]]
