# Four cameras that look along their x axes, on a ring.
# They balance: their directions add up to zero.
robots: 4
space: {kind: pointing, axis: [1, 0, 0]}
goal: balance
graph: ring
