# Seven agents on the circle, linked in a ring (section 4.1).
# They settle in the regular anti-consensus, with neighbours 4π/7 apart, which is also balanced.
robots: 7
space: circle
goal: balance
graph: ring
law: {kind: gradient, alpha: 2}
duration: 30
stop_early: false
initial: {angles_deg: [0, 105, 202, 310, 52, 152, 260]}
