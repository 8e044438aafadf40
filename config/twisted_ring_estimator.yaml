# The same twisted ring that traps the gradient law.
# The estimator law escapes it and synchronizes (Proposition 10).
robots: 8
graph: ring
law: estimator
duration: 120
initial:
  rpy_deg: [[2, 0, 0], [0, -1, 45], [0, 0, 92], [-1, 0, 135], [0, 2, 180], [0, 0, 223], [1, 1, 270], [0, 0, 315]]
