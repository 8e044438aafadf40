# Copters under ArduPilot's DDS, in Guided mode, with each one's topics under its own namespace.
robots: [copter1, copter2, copter3]
graph: ring
space: heading
body: external
sensing: shared
interface: {platform: ardupilot}
max_angular_velocity: 0.5
tolerance: 0.05
