uint32 MESSAGE_VERSION = 1
uint64 timestamp
uint64 takeoff_time
uint8 arming_state
uint8 nav_state_user_intention
uint8 nav_state
bool failsafe
uint8 system_type
uint8 system_id
