# Seven agents on the circle, linked in a ring (section 4.1).
# They settle in the regular consensus, with neighbours 2π/7 apart, and do not synchronize.
robots: 7
space: circle
graph: ring
law: gradient
duration: 30
initial: {angles_deg: [0, 60, 95, 160, 200, 265, 300]}
