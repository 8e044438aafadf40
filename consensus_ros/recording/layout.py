"""The topics that make a recording ours. docs/recordings.md is the format's reference."""

from consensus_ros.evaluation import state_message, steering_messages
from consensus_ros.interfaces.arrays import ARRAY_TYPE, ArrayCodec

STRING = "std_msgs/msg/String"
SCENARIO = "consensus/scenario"
GOAL = "consensus/goal"
STOPPED = "consensus/stopped"
RESULT = "consensus/result"
STATE = state_message.TOPIC
REFERENCE = steering_messages.REFERENCE
FORMATION = steering_messages.FORMATION
LINKS = "consensus/links"
ERROR = "consensus/error"
TOPICS = {
    SCENARIO: STRING,
    GOAL: STRING,
    STOPPED: STRING,
    REFERENCE: ARRAY_TYPE,
    FORMATION: ARRAY_TYPE,
    RESULT: STRING,
    STATE: ARRAY_TYPE,
    LINKS: ARRAY_TYPE,
    ERROR: "std_msgs/msg/Float64",
}
"""Under the fleet's namespace, with their types."""

EDGES = ArrayCodec(b"consensus_ros.links.v1:(sender,receiver,weight)*")
KEPT = ("configuration", "warnings", "rate", "objection")
"""The fields of the result that are stored, because the frames alone do not give them."""
