# ATMOS free flyers under PX4, whose thrusters can only yaw them. They take body rates with no thrust.
# Do not use it for a multicopter, whose motors it would stop.
robots: [snap, crackle, pop]
graph: ring
space: heading
body: external
sensing: shared
interface:
  platform: px4
  command: px4_rates
  command_topic: fmu/in/vehicle_rates_setpoint
  thrust: 0
max_angular_velocity: 0.5
tolerance: 0.05
