# Eight robots with random attitudes and no common frame, on one-way links that keep changing.
# They synchronize.
robots: 8
graph: {kind: random, directed: true, probability: 0.3, dwell: [0.25, 0.75]}
