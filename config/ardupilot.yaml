# Copters under ArduPilot's DDS, with DDS_USE_NS=1 and the system ids 1 to 3. You take off in Guided
# mode. One copter with DDS_USE_NS=0 has /ap/pose/filtered and /ap/cmd_vel.
robots: [copter1, copter2, copter3]
graph: ring
space: heading
body: external
sensing: shared
interface:
  platform: ardupilot
  robots:
    copter1: {attitude_topic: /ap/v1/pose/filtered, command_topic: /ap/v1/cmd_vel}
    copter2: {attitude_topic: /ap/v2/pose/filtered, command_topic: /ap/v2/cmd_vel}
    copter3: {attitude_topic: /ap/v3/pose/filtered, command_topic: /ap/v3/cmd_vel}
max_angular_velocity: 0.5
tolerance: 0.05
