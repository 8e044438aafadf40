"""The command line. A command's module is imported only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

REACHED, NOT_REACHED, BAD_INPUT, NODE_DIED = range(4)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small
    try:
        from consensus_ros.scenario import ScenarioError

        try:
            return int(import_module(f"consensus_ros.cli.{options.module}").main(options))
        except ScenarioError as error:
            print(error, file=sys.stderr)
            return BAD_INPUT
    except KeyboardInterrupt:
        return NOT_REACHED


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="consensus-ros",
        description="Make a swarm agree on one attitude, or spread its attitudes evenly.",
        epilog="Exit codes: 0 goal reached, 1 not reached, 2 bad input, 3 a node died.",
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(module=module)
        return added

    run = command("run", "run", "Run a scenario as ROS 2 nodes.")
    simulate = command("simulate", "simulate", "Run a scenario without ROS, as fast as it can go.")
    for runner in (run, simulate):
        runner.add_argument(
            "scenario", nargs="?", default="demo", help="a file or a shipped name (default: demo)"
        )
        runner.add_argument("--json", action="store_true", help="print the result as one object")
    run.add_argument(
        "--only",
        metavar="NAME,…",
        help="start just these robots, or `simulator`, in your own ROS domain",
    )
    run.add_argument(
        "--processes",
        type=int,
        metavar="K",
        help="spread the agents over K processes (default: one each up to 12, then by cores)",
    )
    run.add_argument(
        "--domain", type=int, help="the ROS domain of a simulated swarm (default: a free one)"
    )

    check = command("check", "check", "Say what the theory guarantees for a scenario.")
    check.add_argument("scenario", help="a file or a shipped name")

    change = command("set", "change", "Change the graph or the goal of a running swarm.")
    change.add_argument("key", choices=["graph", "goal"])
    change.add_argument("value", help="as in a scenario file, such as '{kind: ring, weight: 2}'")
    pause = command("pause", "change", "Make every robot of a running swarm command zero.")
    pause.set_defaults(key="paused", value=True)
    resume = command("resume", "change", "Let a paused swarm go on.")
    resume.set_defaults(key="paused", value=False)
    for remote in (change, pause, resume):
        remote.add_argument("--domain", type=int, help="the simulated swarm in this ROS domain")
        remote.add_argument("--namespace", default="", help="the fleet's namespace")
        remote.add_argument(
            "--timeout", type=float, default=15.0, help="seconds to wait for robots (default: 15)"
        )
    return top
