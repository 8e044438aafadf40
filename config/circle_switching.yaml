# Two connected graphs take turns: a ring, and weak links between agents three apart (section 6.3).
# The weak links drive the swarm off a twisted state, the ring brings it back, and it never synchronizes.
robots: 7
space: circle
law: gradient
initial: {angles_deg: [0, 55, 100, 157, 203, 260, 306]}
graph:
  kind: sequence
  dwell: 0.5
  graphs:
    - ring
    - {kind: edges, weight: 0.1, edges: [[0, 3], [1, 4], [2, 5], [3, 6], [4, 0], [5, 1], [6, 2]]}
