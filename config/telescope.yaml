# Six slow spacecraft slew as one instrument. Only the first knows the targets, and no two share a
# frame. When it fails, the second takes over.
robots: [alpha, bravo, charlie, delta, echo, foxtrot]
graph: ring
leaders: [alpha, bravo]
body: {kind: rigid, inertia: [1.0, 1.2, 1.5], max_torque: 0.3}
network: {loss: 0.1, delay: 0.1}
sensor_noise: 0.001
events:
  - {at: 0, reference: {rpy_deg: [0, 30, 0]}}
  - {at: 15, reference: {rpy_deg: [0, 45, 60]}}
  - {at: 25, fail: alpha}
  - {at: 26, reference: {rpy_deg: [20, 0, 90]}, leader: bravo}
