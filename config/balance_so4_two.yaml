# Two agents on SO(4). For even n, two are enough (section 4.1).
# They balance, at Q and -Q.
robots: 2
space: {kind: special_orthogonal, n: 4}
goal: balance
graph: complete
law: gradient
