version: 1
robots: [a, b, c]
graph: {kind: random, probability: 0.7, dwell: 0.2}
rate: 10
duration: 1
events: [{at: 0.5, fail: c}]
