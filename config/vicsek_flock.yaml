# The model of Vicsek, Czirók, Ben-Jacob, Cohen and Shochet (1995), with the numbers of their
# figure 2. Under this noise the agents mostly move one way, but never agree exactly.
robots: 100
space: circle
law: vicsek
positions: random
periodic_box: 5
graph: {kind: range, radius: 1}
cruise: {speed: 0.03, clearance: 0}
heading_noise: 1
rate: 1
duration: 500
stop_early: false
