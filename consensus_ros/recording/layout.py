"""The topics that make a recording ours. docs/recordings.md is the format's reference."""

from consensus_ros import wire
from consensus_ros.simulation import state_message

STRING = "std_msgs/msg/String"
SCENARIO, GOAL, RESULT = "consensus/scenario", "consensus/goal", "consensus/result"
STATE, LINKS, ERROR = state_message.TOPIC, "consensus/links", "consensus/error"
TOPICS = {
    SCENARIO: STRING,
    GOAL: STRING,
    RESULT: STRING,
    STATE: wire.ARRAY_TYPE,
    LINKS: wire.ARRAY_TYPE,
    ERROR: "std_msgs/msg/Float64",
}
"""Under the fleet's namespace, with their types."""

EDGES = wire.ArrayCodec(b"consensus_ros.links.v1:(sender,receiver,weight)*")
KEPT = ("configuration", "warnings", "rate")
"""The fields of the result that are stored, because the frames alone do not give them."""
