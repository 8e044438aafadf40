# TurtleBots under motion capture. They align while something else drives them on /R/drive.
robots: [tb1, tb2, tb3]
graph: ring
space: heading
body: external
sensing: shared
interface:
  platform: turtlebot
  attitude: pose
  attitude_topic: /vrpn_mocap/{robot}/pose
  world_axes: y_up
  body_axes: y_up
  drive_topic: drive
max_angular_velocity: 0.5
tolerance: 0.05
