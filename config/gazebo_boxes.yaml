# Five weightless boxes in Gazebo, on a ring.
# Their attitudes synchronize.
robots: 5
graph: ring
body: {kind: gazebo, model: box}
