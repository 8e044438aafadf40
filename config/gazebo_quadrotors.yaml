# Five quadrotors in Gazebo, on a ring. They take off and hover.
# Their headings synchronize.
robots: 5
graph: ring
space: heading
body: {kind: gazebo, model: quadrotor}
