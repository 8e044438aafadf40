"""The topics that make a recording ours. docs/recordings.md is the format's reference."""

from consensus_ros.evaluation import positions_message, state_message, steering_messages
from consensus_ros.interfaces.arrays import ARRAY_TYPE, ArrayCodec

STRING = "std_msgs/msg/String"
SCENARIO = "consensus/scenario"
GOAL = "consensus/goal"
STOPPED = "consensus/stopped"
FRAME_GENERATION = "consensus/frame_generation"
RESULT = "consensus/result"
STATE = state_message.TOPIC
REFERENCE = steering_messages.REFERENCE
FORMATION = steering_messages.FORMATION
POSITIONS = positions_message.TOPIC
GROUPS = "consensus/groups"
LINKS = "consensus/links"
ERROR = "consensus/error"
TOPICS = {
    SCENARIO: STRING,
    GOAL: STRING,
    STOPPED: STRING,
    FRAME_GENERATION: "std_msgs/msg/Int64",
    REFERENCE: ARRAY_TYPE,
    FORMATION: ARRAY_TYPE,
    RESULT: STRING,
    STATE: ARRAY_TYPE,
    LINKS: ARRAY_TYPE,
    ERROR: "std_msgs/msg/Float64",
}
"""Under the fleet's namespace, with their types."""
MOTION_TOPICS = {POSITIONS: ARRAY_TYPE, GROUPS: STRING}
"""Only a swarm that has positions has these too."""

EDGES = ArrayCodec(b"consensus_ros.links.v1:(sender,receiver,weight)*")
KEPT = ("configuration", "warnings", "rate", "objection", "gains", "notes")
"""The fields of the result that are stored, because the frames alone do not give them."""
