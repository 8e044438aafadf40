"""consensus-ros world"""

import shlex
from argparse import Namespace
from pathlib import Path

from consensus_ros.cli import REACHED
from consensus_ros.cli.output import say, warn, writing
from consensus_ros.scenario import ScenarioError, load_scenario
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.scenario.reading.roster import require_ros_names
from consensus_ros.starting import gazebo


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    require_ros_names([*scenario.robots, *scenario.namespace.split("/")], scenario.source)
    files = {options.folder / name: text for name, text in gazebo.file_texts(scenario).items()}
    for path, text in files.items():
        if not options.force and _holds_other_text(path, text):
            raise ScenarioError(
                f"{path} is there, and differs from what would be written. Choose another folder, "
                "or give --force to replace it."
            )
    warn(gazebo.warnings(scenario))
    for path, text in files.items():
        with writing(path):
            path.write_text(text, encoding="utf-8")
    print("# The scenario of the agents, for robots in a Gazebo that runs behind ros_gz_bridge.")
    for key, value in gazebo.for_gazebo(scenario).given.items():
        print(f"{key}: {to_yaml(value)}")
    world, bridge = (shlex.quote(str(path.absolute())) for path in files)
    say(
        "Save that scenario as agents.yaml, and run each of these in a terminal of its own:\n"
        f"  gz sim -r {world}\n"
        f"  ros2 run ros_gz_bridge parameter_bridge --ros-args -p config_file:={bridge}\n"
        "  consensus-ros run agents.yaml"
    )
    return REACHED


def _holds_other_text(path: Path, text: str) -> bool:
    try:
        return path.read_bytes() != text.encode()
    except OSError:  # it is not there; or writing it will fail too, and say why
        return False
