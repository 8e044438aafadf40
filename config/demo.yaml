# Eight robots with random attitudes and no common frame, on one-way links that keep changing.
# The default law synchronizes them.
robots: 8
graph: {kind: random, directed: true, probability: 0.3, dwell: [0.25, 0.75]}
