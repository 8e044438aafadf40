"""consensus-ros run"""

import json
import os
import time
from argparse import Namespace
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from consensus_ros.cli.main import NODE_DIED, REACHED
from consensus_ros.cli.output import Progress, conclude, say, warn
from consensus_ros.interrupts import Interrupts
from consensus_ros.requirements import require_ros
from consensus_ros.scenario import ScenarioError, load_scenario
from consensus_ros.scenario.roster import describe
from consensus_ros.simulation.result import Result
from consensus_ros.starting import isolation
from consensus_ros.starting.plan import Plan, Process, plan
from consensus_ros.starting.supervisor import Supervisor


def main(options: Namespace) -> int:
    only = None if options.only is None else [name.strip() for name in options.only.split(",")]
    swarm = plan(load_scenario(options.scenario), only, options.processes)
    if options.domain is not None and not swarm.isolated:
        raise ScenarioError("--domain is for a wholly simulated swarm; set ROS_DOMAIN_ID instead.")
    require_ros()
    warn(swarm.warnings)
    interrupts, supervisor = Interrupts(), Supervisor()
    # The monitor runs in this process, which prints its result.
    monitor = next((process for process in swarm.processes if process.role == "monitor"), None)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="consensus_ros_")))
        if swarm.isolated:
            domain = isolation.Domain(options.domain)
            stack.callback(domain.release)
            os.environ.update(isolation.environment(domain.number))
            say(domain.invitation())
        stack.callback(supervisor.close)
        supervisor.start([process for process in swarm.processes if process is not monitor], folder)
        if monitor:
            result = _watch(swarm, monitor, folder, interrupts, supervisor)
        else:
            _wait(swarm, interrupts, supervisor)
    if supervisor.death:
        say(f"{supervisor.death} The swarm was stopped.")
    if monitor:
        code = conclude(result, options.json)
    else:
        code = REACHED
        if options.json:  # agents alone cannot judge the swarm
            unknown = dict.fromkeys(["reached", "time", "error", "configuration", "rate"])
            print(
                json.dumps(
                    {
                        **unknown,
                        "initial": {},
                        "final": {},
                        "failed": [],
                        "warnings": swarm.warnings,
                    }
                )
            )
    return NODE_DIED if supervisor.death else code


def _watch(
    swarm: Plan, process: Process, folder: Path, interrupts: Interrupts, supervisor: Supervisor
) -> Result:
    from consensus_ros.nodes.monitor import MonitorNode
    from consensus_ros.nodes.spinning import MONITOR_LAG, Metronome, ros, spin

    with ros(process.ros_arguments(folder)), closing(Progress(swarm.scenario)) as progress:
        node = MonitorNode([progress])
        node.referee.warnings += swarm.warnings
        spin(
            Metronome(node, [node], swarm.scenario.rate, MONITOR_LAG),
            lambda: interrupts or node.referee.finished or supervisor.has_lost_one(),
        )
        result = node.result()
    warn(result.warnings[len(swarm.warnings) :])
    if supervisor.death:
        result.warnings.append(supervisor.death)
    return result


def _wait(swarm: Plan, interrupts: Interrupts, supervisor: Supervisor) -> None:
    names = describe([process.name for process in swarm.processes])
    say(f"Running {names} in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}. Ctrl-C stops them.")
    end = time.monotonic() + swarm.scenario.duration
    while not (interrupts or supervisor.has_lost_one() or time.monotonic() > end):
        time.sleep(0.05)
