# Free flyers under PX4, which take body rates. They need no thrust to stay where they are.
robots: [snap, crackle, pop]
graph: ring
space: so3
body: external
sensing: shared
interface: {platform: px4, thrust: 0}
max_angular_velocity: 0.5
tolerance: 0.05
