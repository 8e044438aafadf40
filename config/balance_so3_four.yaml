# Four robots on SO(3). For odd n, four are enough (section 4.1).
# They balance, each a half turn from every other.
robots: 4
goal: balance
graph: complete
law: gradient
