# Ground robots with no common frame. Each has its wheels' odometry, cameras under apriltag_ros, and
# a tag on each side. examples/apriltag_robots.py plays them.
robots: [a, b, c, d]
graph: ring
space: heading
body: external
interface:
  platform: diff_drive_controller
  relative: tf
  robots:
    a:
      tags:
        "tag36h11:0": {rpy_deg: [90, 0, 90]}
        "tag36h11:1": {rpy_deg: [90, 0, 180]}
        "tag36h11:2": {rpy_deg: [90, 0, 270]}
        "tag36h11:3": {rpy_deg: [90, 0, 0]}
    b:
      tags:
        "tag36h11:4": {rpy_deg: [90, 0, 90]}
        "tag36h11:5": {rpy_deg: [90, 0, 180]}
        "tag36h11:6": {rpy_deg: [90, 0, 270]}
        "tag36h11:7": {rpy_deg: [90, 0, 0]}
    c:
      tags:
        "tag36h11:8": {rpy_deg: [90, 0, 90]}
        "tag36h11:9": {rpy_deg: [90, 0, 180]}
        "tag36h11:10": {rpy_deg: [90, 0, 270]}
        "tag36h11:11": {rpy_deg: [90, 0, 0]}
    d:
      tags:
        "tag36h11:12": {rpy_deg: [90, 0, 90]}
        "tag36h11:13": {rpy_deg: [90, 0, 180]}
        "tag36h11:14": {rpy_deg: [90, 0, 270]}
        "tag36h11:15": {rpy_deg: [90, 0, 0]}
max_angular_velocity: 0.5
tolerance: 0.035
clock: simulated  # the example's; real robots use wall
