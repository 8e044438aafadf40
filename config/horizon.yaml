# Eight cameras cover the horizon, 45° apart, over one-way links.
# After 8 s the whole ring turns, at 0.2 rad/s.
robots: 8
space: heading
graph: {kind: ring, directed: true}
formation: even
leaders: [robot_0]
events:
  - {at: 0, reference: {rpy_deg: [0, 0, 0]}}
  - {at: 8, reference: {rpy_deg: [0, 0, 0]}, rate: 0.2}
duration: 20
stop_early: false
