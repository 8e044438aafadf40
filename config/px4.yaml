# Multicopters under PX4, over uXRCE-DDS, each in a namespace of its own. You take off, and you
# choose Offboard mode. Their compasses give them one frame.
robots: [px4_1, px4_2, px4_3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: px4}
max_angular_velocity: 0.5
tolerance: 0.05
