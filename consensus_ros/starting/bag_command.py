"""The `ros2 bag record` line that keeps all that `report` reads of a real fleet."""

import re
import shlex

from consensus_ros.interfaces.feeds import Feeds, static_topic
from consensus_ros.interfaces.table import TF
from consensus_ros.scenario import Scenario


def bag_command(scenario: Scenario) -> str:
    feeds = Feeds(scenario.interface, scenario.topic().rstrip("/"), None)  # type: ignore[arg-type]
    union = scenario.measured_pairs
    topics = []
    versioned = []
    for index, robot in enumerate(scenario.robots):
        own = scenario.interface.of(robot)
        names = [own.attitude_topic] * (own.attitude != TF) + [own.command_topic]
        if own.command_adapter.handshake or own.attitude == "px4":
            versioned += [re.escape(feeds.topic(robot, name)) for name in names]
        if TF in (own.attitude, own.relative) or own.tags:
            names += [own.tf_topic, static_topic(own.tf_topic)]
        if own.relative != TF and not scenario.sensing.has_common_frame:
            names += [
                f"relative/{scenario.robots[j]}" for j in union.senders[union.receivers == index]
            ]
        if scenario.control.talks:
            names.append("consensus/report" if scenario.control.is_screened else "estimator")
        names += ["reference"] * (index in scenario.leaders)
        topics += [feeds.topic(robot, name) for name in names]
    pattern = ["--regex", f"^({'|'.join(versioned)})_v[0-9]+$"] * bool(versioned)
    return shlex.join(
        ["ros2", "bag", "record", "-o", "flight", *pattern, "--topics", *dict.fromkeys(topics)]
    )
