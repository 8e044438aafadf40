# Eight rigid bodies on a bad radio, with noisy sensors. One fails, and comes back with no memory.
# The resilient law balances the live robots each time.
robots: 8
goal: balance
graph: ring
body: rigid
network: {loss: 0.3, delay: 0.1, jitter: 0.02}
sensor_noise: 0.0087  # 0.5°
events: [{at: 25, fail: robot_3}, {at: 50, recover: robot_3}]
duration: 120
