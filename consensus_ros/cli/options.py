"""The commands and their options. What can be refused here is refused before a run begins."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path

from consensus_ros import __version__

FIGURE_FORMATS = (".png", ".svg", ".pdf")
BODIES = ("kinematic", "rigid", "mujoco", "gazebo")
MAX_TRIALS = 1_000_000


def parse(arguments: Sequence[str] | None) -> Namespace:
    top = ArgumentParser(
        prog="consensus-ros",
        description="Make a swarm agree on one attitude, or balance its attitudes.",
        epilog="Exit codes: 0 goal reached, 1 not reached, 2 bad input, 3 a node died.",
    )
    top.add_argument("--version", action="version", version=f"consensus-ros {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(module=module)
        return added

    _run(command("run", "run", "Run a scenario as ROS 2 nodes."))
    _simulate(command("simulate", "simulate", "Run a scenario without ROS, as fast as it can go."))
    _sweep(command("sweep", "sweep", "Vary some keys, and run each case for many seeds."))
    check = command("check", "check", "Say what the theory guarantees for a scenario.")
    check.add_argument("scenario", help="a file or a shipped name")
    doctor = command("doctor", "doctor", "Listen to a real fleet, and say what is wrong.")
    doctor.add_argument("scenario", help="a file or a shipped name")
    doctor.add_argument("--json", action="store_true", help="print the findings as one object")
    doctor.add_argument("--seconds", type=_seconds, default=4.0, help="to listen (default: 4)")
    calibrate = command("calibrate", "calibrate", "Turn the robots a little, and print their keys.")
    calibrate.add_argument("scenario", help="a file or a shipped name")
    calibrate.add_argument("--yes", action="store_true", help="do not ask first")
    _world(command("world", "world", "Write a Gazebo world, and the bridge's configuration."))
    _report(command("report", "report", "Plot and summarise a recording."))
    change = _remote(command("set", "change", "Change a key of a running swarm."))
    change.add_argument("key", choices=["graph", "goal", "formation"])
    change.add_argument("value", help="as in a scenario file, such as '{kind: ring, weight: 2}'")
    _reference(_remote(command("reference", "reference", "Give a leader a reference to follow.")))
    _remote(command("stop", "change", "Stop the whole fleet, and keep it stopped until `resume`."))
    pause = _remote(command("pause", "change", "Make every robot of a running swarm hold still."))
    pause.set_defaults(key="paused", value=True)
    _remote(command("resume", "change", "Let a stopped or paused swarm go on."))

    for name in ("run", "simulate", "sweep", "check", "doctor", "calibrate", "world", "report"):
        commands.choices[name].add_argument(
            "--plugin",
            type=_path,
            action="append",
            default=[],
            metavar="FILE",
            help="a Python file that defines laws or filters; it may be given more than once",
        )

    options = top.parse_args(arguments)
    conflict = _conflict(vars(options))
    if conflict:
        commands.choices[options.command].error(conflict)
    return options


def _run(parser: ArgumentParser) -> None:
    _runner(parser)
    add = parser.add_argument
    add("--only", metavar="NAME,…", help="start just these robots, `simulator` or `monitor`")
    add("--processes", type=int, metavar="K", help="spread the agents over K processes")
    add("--domain", type=int, help="the ROS domain of a simulated swarm (default: a free one)")


def _simulate(parser: ArgumentParser) -> None:
    _runner(parser)
    add = parser.add_argument
    add("--body", choices=BODIES, help="in place of the file's body")
    add("--trials", type=_trials, metavar="K", help="run K seeds, and say how often and how fast")
    add("--csv", type=_file, metavar="FILE", help="with --trials, write a row for each trial")


def _sweep(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a file or a shipped name")
    example = "a dotted key and its values, such as law.gamma=1,2,4; give it once for each key"
    add("--vary", action="append", required=True, metavar="KEY=A,B", help=example)
    add("--trials", type=_trials, default=20, metavar="K", help="seeds for each case (default: 20)")
    add("--csv", type=_file, metavar="FILE", help="write a row for each trial")
    add("--body", choices=BODIES, help="in place of the file's body")
    _result(parser)


def _runner(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", default="demo", help="a file or a shipped name (default: demo)")
    _result(parser)
    add("--record", type=_path, metavar="DIR", help="write a rosbag2 recording to a new folder")
    add("--view", action="store_true", help="serve a live view, and run until Ctrl-C")
    add("--view-host", type=_name, metavar="HOST", help="where it listens (default: 127.0.0.1)")
    add("--view-port", type=int, metavar="PORT", help="(default: the first free one from 8080)")


def _world(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a file or a shipped name")
    add("folder", type=_path, metavar="DIR", help="where world.sdf and bridge.yaml go")
    add("--agents", type=_file, metavar="FILE", help="for the agents' scenario (default: print it)")
    add("--force", action="store_true", help="replace those files if they are there and differ")


def _reference(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("leader", help="its name")
    angles = ("ROLL", "PITCH", "YAW")
    add(
        "--rpy-deg", nargs=3, required=True, metavar=angles, help="in the frame of its own attitude"
    )
    add("--rate", nargs=3, default=[0, 0, 0], metavar=("X", "Y", "Z"), help="rad/s, in that frame")
    add("--seconds", type=_seconds, help="to send it for (default: 2, or with --rate until Ctrl-C)")


def _report(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=_path, help="a rosbag2 folder, or a .mcap or .db3 file")
    _result(parser)
    add = parser.add_argument_group("for a bag that `ros2 bag record` made").add_argument
    add("--scenario", metavar="FILE", help="the scenario that the robots ran")
    add("--topic", metavar="PATTERN", help="the attitude topics, such as '/*/imu/data'")
    add("--goal", choices=["synchronize", "balance"])
    add("--sensing", choices=["relative", "shared"], help="shared: all attitudes are in one frame")


def _result(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one object")
    parser.add_argument("--plot", type=_figure, metavar="FILE", help="a .png, .svg or .pdf figure")


def _remote(parser: ArgumentParser) -> ArgumentParser:
    add = parser.add_argument
    add("--domain", type=int, help="the simulated swarm in this ROS domain")
    add("--namespace", default="", help="the fleet's namespace")
    add("--timeout", type=float, default=15.0, help="seconds to wait for robots (default: 15)")
    return parser


def _conflict(options: dict[str, object]) -> str:
    given = {name for name, value in options.items() if value is not None and value is not False}
    for name, needed in [("csv", "trials"), ("view_host", "view"), ("view_port", "view")]:
        if name in given and needed not in given:
            return f"--{name.replace('_', '-')} needs --{needed}"
    single = given & {"view", "record", "plot"}
    if single and "trials" in given and options["command"] != "sweep":
        return f"--{min(single)} is for one run, so it cannot go with --trials"
    return ""


def _name(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("is empty")
    return text


def _path(text: str) -> Path:
    return Path(os.path.expanduser(_name(text)))


def _file(text: str) -> Path:
    """A file that can be written, in a folder that exists or can be made."""
    path = _path(text)
    nearest = next(place for place in [path, *path.absolute().parents] if os.path.exists(place))
    if os.path.isdir(nearest) == (nearest == path):
        raise ArgumentTypeError(f"{nearest} is {'a' if nearest == path else 'not a'} folder")
    if not os.access(nearest, os.W_OK):
        raise ArgumentTypeError(f"{nearest} cannot be written")
    return path


def _figure(text: str) -> Path:
    if _path(text).suffix.lower() not in FIGURE_FORMATS:
        raise ArgumentTypeError(f"{text} must end in one of {', '.join(FIGURE_FORMATS)}")
    return _file(text)


def _seconds(text: str) -> float:
    if not 0 < float(text) < 1e7:
        raise ArgumentTypeError(f"must be a positive number of seconds, not {text!r}")
    return float(text)


def _trials(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_TRIALS):
        raise ArgumentTypeError(f"must be a whole number from 1 to {MAX_TRIALS}, not {text!r}")
    return int(text)
