# Multicopters under MAVROS, which hover while they yaw. You take off, and you choose OFFBOARD mode
# on PX4, or GUIDED on ArduPilot.
robots: [uav1, uav2, uav3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: mavros}
max_angular_velocity: 0.5
tolerance: 0.05
