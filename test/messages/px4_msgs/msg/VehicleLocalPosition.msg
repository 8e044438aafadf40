uint32 MESSAGE_VERSION = 1
uint64 timestamp
bool xy_valid
bool z_valid
float32 x
float32 y
float32 z
uint8 xy_reset_counter
uint8 z_reset_counter
float32 heading
