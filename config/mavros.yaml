# Multicopters under MAVROS, which hold still while they yaw. For body rates, give another space
# and a thrust.
robots: [uav1, uav2, uav3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: mavros}
max_angular_velocity: 0.5
tolerance: 0.05
