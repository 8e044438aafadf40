# Ten agents on SO(4), over the random digraph sequence of the paper's footnote (section 6.2).
# The gradient law synchronizes them, though nothing guarantees it.
robots: 10
space: {kind: special_orthogonal, n: 4}
graph: {kind: random, directed: true, probability: 0.2, dwell: [0.2, 1.0]}
law: gradient
