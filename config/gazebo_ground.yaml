# Five ground robots in Gazebo, on a ring. Each knows its own heading only by its wheel odometry.
# Their headings synchronize.
robots: 5
graph: ring
space: heading
body: {kind: gazebo, model: diff_drive, spacing: 0.5}
