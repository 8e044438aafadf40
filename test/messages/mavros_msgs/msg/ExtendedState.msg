std_msgs/Header header
uint8 landed_state
