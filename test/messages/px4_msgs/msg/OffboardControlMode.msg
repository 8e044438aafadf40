uint64 timestamp
bool position
bool velocity
bool body_rate
