uint8 IGNORE_ATTITUDE = 128
std_msgs/Header header
uint8 type_mask
geometry_msgs/Vector3 body_rate
float32 thrust
