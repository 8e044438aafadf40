"""The `interface` key."""

import dataclasses

from consensus_ros.interfaces import ATTITUDES, COMMANDS, Interface
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import read_ros_path


def read_interface(field: Field) -> Interface:
    keys = field.table(**dataclasses.asdict(Interface()), stamped_command=True)
    topics = {name: read_ros_path(keys[name]) for name in ("attitude_topic", "command_topic")}
    for name, topic in topics.items():
        if not topic or keys[name].text().startswith("/"):
            raise keys[name].refusal("a topic under the robot's namespace, with no leading slash")
    if len({"estimator", *topics.values()}) < 3:
        raise field.error("needs different names for the attitude, command and estimator topics")
    command = keys["command"].word(COMMANDS)
    if "stamped_command" in field.value:
        if "command" in field.value:
            raise field.error("has both command and stamped_command; keep command")
        command = "twist_stamped" if keys["stamped_command"].flag() else "twist"
    return Interface(attitude=keys["attitude"].word(ATTITUDES), command=command, **topics)
