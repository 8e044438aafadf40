robots: [ada, bo]
graph: ring
namespace: lab
space: heading
body: {kind: gazebo, model: diff_drive}
initial: {rpy_deg: [[0, 0, 0], [0, 0, 100]]}
stop_early: true
