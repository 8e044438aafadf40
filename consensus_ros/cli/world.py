"""consensus-ros world"""

import shlex
from argparse import Namespace
from pathlib import Path

from consensus_ros.cli import REACHED
from consensus_ros.cli.output import say, warn, writing
from consensus_ros.scenario import ScenarioError, load_scenario
from consensus_ros.scenario.reading.document import to_lines
from consensus_ros.scenario.reading.roster import require_ros_names
from consensus_ros.starting import gazebo

_HEADING = "# The agents' scenario, for robots in a Gazebo that runs behind ros_gz_bridge.\n"


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    require_ros_names([*scenario.robots, *scenario.namespace.split("/")], scenario.source)
    files = {options.folder / name: text for name, text in gazebo.file_texts(scenario).items()}
    agents = _HEADING + to_lines(gazebo.for_gazebo(scenario).given)
    if options.agents:
        _require_new(options.agents, [Path(scenario.source), *files])
        files[options.agents] = agents
    for path, text in files.items():
        if not options.force and gazebo.holds_other_text(path, text):
            raise ScenarioError(
                f"{path} is there, and differs from what would be written. Choose another place, "
                "or give --force to replace it."
            )
    warn(gazebo.warnings(scenario))
    for path, text in files.items():
        with writing(path):
            path.write_text(text, encoding="utf-8")
    if not options.agents:
        print(agents, end="", flush=True)
        say("Save that scenario as agents.yaml, or give --agents FILE.")
    say(_next_steps(options.folder, options.agents or Path("agents.yaml")))
    return REACHED


def _require_new(agents: Path, others: list[Path]) -> None:
    if agents.resolve() in [path.resolve() for path in others]:
        raise ScenarioError(f"--agents {agents} would overwrite the scenario or the world's files.")


def _next_steps(folder: Path, agents: Path) -> str:
    world = shlex.quote(str(folder.absolute() / gazebo.WORLD_FILE))
    bridge = shlex.quote(str(folder.absolute() / gazebo.BRIDGE_FILE))
    return (
        "Run each of these in a terminal of its own:\n"
        f"  gz sim -r {world}\n"
        f"  ros2 run ros_gz_bridge parameter_bridge --ros-args -p config_file:={bridge}\n"
        f"  consensus-ros run {shlex.quote(str(agents))}"
    )
