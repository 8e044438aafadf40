# Six planes in five dimensions, which hear only their neighbours on a ring.
# They balance: the mean of their projectors becomes (p/n) I = 0.4 I (section 4.1).
robots: 6
space: {kind: grassmann, p: 2, n: 5}
goal: balance
graph: ring
law: estimator
