std_msgs/Header header
uint16 supervisor_info
