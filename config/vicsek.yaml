# Six headings under Vicsek's law, between agents that are within 1.5 m of each other.
# They synchronize.
robots: 6
space: circle
law: vicsek
rate: 1
duration: 200
graph: {kind: proximity, radius: 1.5, positions: [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]}
