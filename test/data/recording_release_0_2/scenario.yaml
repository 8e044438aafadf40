version: 1
robots: [a, b, c]
graph: ring
space: heading
leaders: [a]
initial: {angles_deg: [0, 100, -80]}
formation: {angles_deg: [0, 30, 60]}
events: [{at: 0.5, reference: {rpy_deg: [0, 0, 90]}}]
rate: 10
duration: 3
