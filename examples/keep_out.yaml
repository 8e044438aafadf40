# Four telescopes are told to point 10° from the sun. They stop 30° from it.
# Run it with --plugin keep_out.py.
robots: 4
graph: ring
sensing: shared
initial: {rpy_deg: [[0, 0, 0], [20, 10, 90], [0, 30, 170], [-40, -20, -100]]}
leaders: [0]
events: [{at: 0, reference: {rpy_deg: [0, -80, 0]}}]
filters:
  - {kind: keep_out, axis: [1, 0, 0], sun: [0, 0, 1], angle_deg: 30}
duration: 20
