# Three robots on SO(3). For odd n, three are too few (section 4.1).
# They end in an anti-consensus that is not balanced.
robots: 3
goal: balance
graph: complete
law: gradient
duration: 30
