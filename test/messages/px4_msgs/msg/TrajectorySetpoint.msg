# Unlike PX4's own, it has a version, so that the suffix of its topic is tested.
uint32 MESSAGE_VERSION = 1
uint64 timestamp
float32[3] position
float32[3] velocity
float32[3] acceleration
float32 yaw
float32 yawspeed
